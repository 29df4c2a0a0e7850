"""Finds the detectors and the channels behind a condition that has just begun."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.arena import Arena
from phasewatch_edge.engine.departures import Departure
from phasewatch_edge.engine.spectra import rises
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.detection import Change, Unit, passed_limits
from phasewatch_edge.engine.state.change.range import STATISTICS as RANGE_STATISTICS
from phasewatch_edge.engine.state.pipeline import Pipeline
from phasewatch_edge.events import RHYTHM_CONDITIONS, Rise

# A channel is named if it has this share of the worst one's weight, or has left its bands.
_SHARE = 0.7
# It must also have this part in a detector's score, or lie so far outside its bands that only a
# greater change elsewhere can be hiding it.
_LEAST_PART, _FAR = 0.25, 2.0


class Attribution(NamedTuple):
    detectors: tuple[str, ...]
    channels: tuple[str, ...]
    cause: str = ""
    how: tuple[str, ...] = ()
    frequencies: tuple[Rise, ...] = ()


def attribute_condition(
    condition: str, pipeline: Pipeline, arena: Arena, named: Sequence[Channel]
) -> Attribution:
    """For any condition but `changed`."""
    change, view = pipeline.change, arena.view
    leads = [lead for rhythm in pipeline.rhythms for lead in rhythm.leads]
    units: list[Unit] = []
    cause = ""
    if condition in (*RHYTHM_CONDITIONS, "af"):
        channels = {lead.channel for lead in leads}
    elif condition == "lead_off":
        stuck = {channel for channel, flag in enumerate(view(pipeline.quality.stuck)) if flag}
        channels = {one for one in stuck if pipeline.required[one]} or {
            one.channel for one in leads
        }
        is_ecg_lost = not channels.isdisjoint(lead.channel for lead in leads)
        if is_ecg_lost and not any(arena.read_float(lead, "height") for lead in leads):
            cause = "no_heart"
    else:
        gaps = enumerate(view(pipeline.gaps))
        channels = {channel for channel, gap in gaps if gap == pipeline.gap_timeout}
        starved = zip(change.units, view(change.starved_units), strict=True)
        units = [unit for unit, is_starved in starved if is_starved and not channels]
        channels.update(channel for unit in units for channel in unit.channels)
    return Attribution(
        _names(units), tuple(named[channel].name for channel in sorted(channels)), cause
    )


def attribute_change(
    change: Change, arena: Arena, named: Sequence[Channel], found: Sequence[Departure], rate: float
) -> Attribution:
    """The detectors and channels behind `changed`, the most affected channel first.

    `rate` is the working rate.
    """
    peaks = zip(change.units, arena.view(change.peaks), strict=True)
    units = [unit for unit, peak in peaks if peak > 1]
    weights: dict[int, float] = {}
    for unit in units:
        for channel, part in zip(unit.channels, _parts(unit, arena), strict=True):
            if part >= _LEAST_PART or found[channel].extent > _FAR:
                weights[channel] = max(weights.get(channel, 0.0), found[channel].extent + part)
    least = _SHARE * max(weights.values())
    channels = [one for one, weight in weights.items() if weight >= least or found[one].extent > 1]
    channels.sort(key=lambda channel: -weights[channel])
    how = tuple(found[channel].how for channel in channels)
    names = tuple(named[channel].name for channel in channels)
    risen = rises(change, arena, channels[0], rate)
    return Attribution(_names(units), names, how=how, frequencies=risen)


def out_of_range(change: Change, arena: Arena) -> dict[int, float]:
    """The newest value of each channel that `range` finds too high or low, or so for too long."""
    severities, frame = arena.view(change.decision.severities), arena.view(change.front.frame)
    return {
        unit.channels[0]: frame[unit.channels[0]]
        for unit in change.units
        if unit.screens
        for limit in passed_limits(unit, severities)
        if RANGE_STATISTICS[limit.statistic] in ("level", "spell")
    }


def _parts(unit: Unit, arena: Arena) -> list[float]:
    """Each channel's part in a detector's score, relative to the largest. All 1 if unknown."""
    shares = list(arena.view(unit.state.shares)) if hasattr(unit.state, "shares") else []
    most = max(shares, default=0.0)
    return [share / most for share in shares] if most > 0 else [1.0] * len(unit.channels)


def _names(units: Iterable[Unit]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(NAMES[unit.kind] for unit in units))
