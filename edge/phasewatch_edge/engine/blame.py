"""Finds the detectors and the channels behind a condition that has just begun."""

from collections.abc import Sequence

from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.blocks import Arena
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.pipeline import Pipeline
from phasewatch_edge.events import RHYTHM_CONDITIONS

# The names of detectors and of channels, and the cause.
Blame = tuple[tuple[str, ...], tuple[str, ...], str]


def find_blame(condition: str, pipeline: Pipeline, arena: Arena, named: Sequence[Channel]) -> Blame:
    change, view = pipeline.change, arena.view
    leads = [lead for rhythm in pipeline.rhythms for lead in rhythm.leads]
    channels: set[int] = set()
    involved, cause = [False] * len(change.units), ""
    if condition in RHYTHM_CONDITIONS:
        channels = {lead.channel for lead in leads}
    elif condition == "lead_off":
        stuck = {channel for channel, flag in enumerate(view(pipeline.quality.stuck)) if flag}
        channels = {one for one in stuck if pipeline.vital[one]} or {one.channel for one in leads}
        is_ecg_lost = not channels.isdisjoint(lead.channel for lead in leads)
        if is_ecg_lost and not any(arena.read_float(lead, "height") for lead in leads):
            cause = "no_heart"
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
        cause,
    )
