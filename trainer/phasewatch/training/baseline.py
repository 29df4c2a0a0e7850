"""Finds or checks the stretch of a recording that stands for normal."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.recordings import Recording
from phasewatch.training.blank_model import blank_content, unscaled_frames
from phasewatch.training.presets import Preset
from phasewatch.training.steadiness import Survey, earliest_steady, survey
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.errors import InputError

FEWEST_SAMPLES = 24
MOST_VALUES = 50_000_000
# Without --baseline, one is sought in this much of the start of the recording.
_SAMPLES_SEARCHED = 500_000

_log = logging.getLogger("phasewatch")


@dataclass(frozen=True)
class Baseline:
    values: Reals
    start: float
    end: float
    remarks: tuple[str, ...]  # What the user should know of it.
    survey: Survey | None


def read_baseline(
    recording: Recording, span: tuple[float, float | None] | None, preset: Preset
) -> Baseline:
    needed = max(FEWEST_SAMPLES, math.ceil(preset.shortest_baseline * recording.rate))
    most = MOST_VALUES // len(recording.channels)
    first, stop = _sample_range(recording, span or (0.0, None))
    stop = stop if span else min(stop, max(_SAMPLES_SEARCHED, needed), most)
    if stop - first < needed:
        raise InputError(
            f"the baseline is too short: {stop - first} samples, where the {preset.name} preset "
            f"needs {needed} ({needed / recording.rate:g} s); give a longer --baseline"
        )
    if stop - first > most:
        longest = most / recording.rate
        raise InputError(f"the baseline is too long; give a --baseline of at most {longest:.0f} s")
    values = recording.window(first, stop)
    values = np.where(np.abs(values) <= LARGEST, values, np.nan)
    content = blank_content(recording, preset)
    rate = content["front_end"]["rate"]
    found = survey(unscaled_frames(content, values), int(preset.shortest_baseline * rate / 2))
    steady, stride = found is None or found.is_steady, recording.rate / rate
    if span is None and found and len(found.stretches) > 1:
        chosen = earliest_steady(found, math.ceil(needed / stride))
        if chosen:
            first, stop = (round(step * stride) for step in chosen)
            values, steady = values[first:stop], True
    for channel, column in zip(recording.channels, values.T, strict=True):
        _check_alive(channel.name, column)
    start, end = first / recording.rate, (first + len(values)) / recording.rate
    remarks: tuple[str, ...] = ()
    if not steady:
        remarks = (
            f"the baseline {start:g}:{end:g} is not steady, which dulls the alarm; "
            "see `phasewatch stationarity`, and choose a --baseline within one stretch",
        )
    return Baseline(values, start, end, remarks, found)


def without_dummies(recording: Recording, span: tuple[float, float | None] | None) -> Recording:
    """Leave out the placeholder channels that many EEG files hold, if there are live ones."""
    if len(recording.channels) == 1:
        return recording
    first, stop = _sample_range(recording, span or (0.0, None))
    most = min(_SAMPLES_SEARCHED, MOST_VALUES // len(recording.channels))
    values = recording.window(first, min(stop, first + most))
    alive = np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf)
    if alive.all() or not alive.any():
        return recording
    names = [
        repr(one.name) for one, live in zip(recording.channels, alive, strict=True) if not live
    ]
    _log.warning("flat or empty in the baseline, and so not watched: %s", ", ".join(names))
    return recording.select(np.flatnonzero(alive).tolist())


def _sample_range(recording: Recording, span: tuple[float, float | None]) -> tuple[int, int]:
    length = recording.samples / recording.rate
    try:
        start, end = (
            usual if time is None else time + 0.0
            for time, usual in zip(span, (0.0, length), strict=True)
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the baseline is {span!r:.40}; give (start, end) in seconds") from None
    # A length quoted to the next whole second still means the end.
    if not 0 <= start < end <= math.ceil(length):
        raise InputError(
            f"the baseline {start:g}:{end:g} does not lie within the recording's {length:g} s; "
            "give --baseline START:END in seconds"
        )
    return round(start * recording.rate), min(round(end * recording.rate), recording.samples)


def _check_alive(name: str, column: Reals) -> None:
    remedy = "choose another --baseline or --channel"
    known = column[np.isfinite(column)]
    if len(known) < len(column) / 2:
        raise InputError(f"over half the baseline of channel {name!r} is missing; {remedy}")
    # Both the part that fits and the part that calibrates must move.
    for part in np.array_split(known, 2):
        if np.ptp(part) <= max(1e-12 * np.abs(part).max(), 1e-24):
            raise InputError(f"the baseline of channel {name!r} is flat; {remedy}")
