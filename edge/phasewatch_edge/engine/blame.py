"""Finds the detectors and the channels behind a condition that has just begun."""

from collections.abc import Sequence

from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.blocks import Arena
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.pipeline import Pipeline

# The names of detectors, and of channels.
Blame = tuple[tuple[str, ...], tuple[str, ...]]


def find_blame(condition: str, pipeline: Pipeline, arena: Arena, named: Sequence[Channel]) -> Blame:
    change, view = pipeline.change, arena.view
    channels: set[int] = set()
    if condition in ("vf", "asystole", "lead_off"):
        if condition == "lead_off":
            stuck = enumerate(view(pipeline.quality.stuck))
            channels = {channel for channel, flag in stuck if flag}
        channels = channels or {rhythm.channel for rhythm in pipeline.rhythms}
        involved = [False] * len(change.units)
    elif condition == "changed":
        involved = [score > 1 for score in view(change.scores)]
    else:
        gaps = enumerate(view(pipeline.gaps))
        channels = {channel for channel, gap in gaps if gap == pipeline.patience}
        involved = [blind and not channels for blind in view(change.blind_units)]
    units = [unit for unit, flag in zip(change.units, involved, strict=True) if flag]
    channels.update(channel for unit in units for channel in unit.channels)
    return (
        tuple(dict.fromkeys(NAMES[unit.kind] for unit in units)),
        tuple(named[channel].name for channel in sorted(channels)),
    )
