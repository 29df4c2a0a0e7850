"""Reads and checks the stretches that stand for normal."""

import logging
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.recordings import Recording, as_recording
from phasewatch.training.blank_model import blank_content, unscaled_frames
from phasewatch.training.duty import is_on_off
from phasewatch.training.opening import LEAST_HELD_SHARE, opening_rows, switching_rows
from phasewatch.training.presets import Preset
from phasewatch.training.steadiness import Survey, earliest_steady, survey
from phasewatch_edge import Model
from phasewatch_edge.channels import Signal
from phasewatch_edge.channels.matching import match
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.errors import InputError

FEWEST_SAMPLES = 24
MOST_VALUES = 50_000_000
MOST_BASELINES = 200
# Without --baseline, one is sought in this much of the start of the recording.
_SAMPLES_SEARCHED = 500_000
_MOST_CALM_STRETCHES = 10

_log = logging.getLogger("phasewatch")

Range = tuple[int, int]
Other = Recording | str | os.PathLike[str]


@dataclass(frozen=True)
class Piece:
    """One baseline, in the model's channels and units."""

    values: Reals
    rate: float
    first: int | None  # Its first sample in the recording; None if it is another file.

    @property
    def seconds(self) -> float:
        return len(self.values) / self.rate


def sort_baselines(recording: Recording, baseline: Any) -> tuple[list[Range], list[Other]]:
    """The ranges of samples asked for, with overlaps joined, and the other recordings."""
    if isinstance(baseline, str) and re.fullmatch(r"[0-9.]*:[0-9.]*", baseline):
        raise InputError(f"the baseline is the text {baseline!r}; give (start, end) in seconds")
    is_list = isinstance(baseline, list | tuple) and all(map(_is_baseline, baseline))
    wanted = [] if baseline is None else baseline if is_list and baseline else [baseline]
    if len(wanted) > MOST_BASELINES:
        raise InputError(f"there are {len(wanted)} baselines; give at most {MOST_BASELINES}")
    ranges: list[Range] = []
    spans = (one for one in wanted if not isinstance(one, Recording | str | os.PathLike))
    for first, stop in sorted(map(recording.range_of, spans)):
        if ranges and first <= ranges[-1][1]:
            first, stop = ranges[-1][0], max(stop, ranges.pop()[1])
        ranges.append((first, stop))
    return ranges, [one for one in wanted if isinstance(one, Recording | str | os.PathLike)]


def fewest_samples(preset: Preset, rate: float) -> int:
    return max(FEWEST_SAMPLES, math.ceil(preset.shortest_baseline * rate))


def read_baselines(
    recording: Recording,
    ranges: Sequence[Range],
    others: Sequence[Other],
    preset: Preset,
    *,
    may_switch: bool = False,
) -> tuple[list[Piece], list[str]]:
    """Also gives what the user should know of them. With no `ranges`, one is chosen.

    With `may_switch`, a load that goes on and off is steady as long as it keeps doing so.
    """
    needed, most = fewest_samples(preset, recording.rate), MOST_VALUES // len(recording.channels)
    is_open = not ranges
    content, remarks = blank_content(recording, preset), _troubles_within(recording, ranges)
    ranges = ranges or calm_baselines(recording, min(max(_SAMPLES_SEARCHED, needed), most), needed)
    files = [_open(one, Model(content).signal) for one in others]
    lengths = [stop - first for first, stop in ranges] + [one.samples for one in files]
    if sum(lengths) < needed or min(lengths) < FEWEST_SAMPLES:
        count, least = (
            (sum(lengths), needed) if sum(lengths) < needed else (min(lengths), FEWEST_SAMPLES)
        )
        raise InputError(
            f"the baseline is too short: {count} samples, where the {preset.name} preset "
            f"needs {least} ({duration(least / recording.rate)}); give a longer --baseline"
        )
    if sum(lengths) > most:
        longest = most / recording.rate
        raise InputError(f"the baseline is too long; give a --baseline of at most {longest:.0f} s")
    pieces = []
    for first, stop in ranges:
        piece = Piece(_plausible(recording.window(first, stop)), recording.rate, first)
        if on_off := [one for one in piece.values.T if may_switch and is_on_off(one)]:
            rows = min(map(switching_rows, on_off)) if is_open else len(piece.values)
            piece, is_steady = replace(piece, values=piece.values[:rows]), True
        elif is_open:
            piece, is_steady = _chosen(piece, content, preset, needed)
        else:
            found = _survey(piece, content, preset)
            is_steady = found is None or found.is_steady
        if not is_steady:
            remarks.append(
                f"the baseline {where(piece, recording)} is not steady, which dulls the alarm; "
                "see `phasewatch stationarity`, and give each stretch as a --baseline of its own"
            )
        pieces.append(piece)
    pieces += [_matched(one, content) for one in files]
    return pieces, remarks


def calm_baselines(
    recording: Recording, wanted: int, shortest: int, *, latest: bool = False
) -> list[Range]:
    """The first or the `latest` samples that are calm, in a few stretches that are long enough."""
    calm, chosen = recording.calm_ranges(), list[Range]()
    if calm == [(0, recording.samples)]:  # If it is too short, training says so.
        shortest = 1
    for first, stop in reversed(calm) if latest else calm:
        if stop - first >= shortest and wanted > 0 and len(chosen) < _MOST_CALM_STRETCHES:
            length = min(stop - first, max(wanted, shortest))
            chosen.append((stop - length, stop) if latest else (first, first + length))
            wanted -= length
    if not chosen:
        longest = max((stop - first for first, stop in calm), default=0)
        raise InputError(
            f"the longest stretch with no alarm or gap near is {longest / recording.rate:.0f} s, "
            f"and a baseline needs {duration(shortest / recording.rate)}; wait, or give --baseline"
        )
    return sorted(chosen)


def where(piece: Piece, recording: Recording) -> str:
    first = piece.first or 0
    return recording.span_text(first, first + len(piece.values))


def is_moving(column: Reals) -> bool:
    """Whichever block is held out, what is left to fit must move."""
    halves = np.array_split(column[np.isfinite(column)], 2)
    return all(len(x) and np.ptp(x) > max(1e-12 * np.abs(x).max(), 1e-24) for x in halves)


def watchable(
    recording: Recording, pieces: list[Piece], *, are_chosen: bool, may_rest: bool
) -> tuple[Recording, list[Piece]]:
    """Leave out the channels that cannot be watched, if there are others and none was asked for.

    With `may_rest`, a flat one can be.
    """
    faults = [_fault(column, may_rest) for column in columns(pieces)]
    unfit = {
        one.name: fault for one, fault in zip(recording.channels, faults, strict=True) if fault
    }
    if unfit and (are_chosen or all(faults)):
        name, fault = next(iter(unfit.items()))
        raise InputError(
            f"the baseline of channel {name!r} is {fault}; choose another --baseline or --channel"
        )
    if not unfit:
        return recording, pieces
    kinds = " or ".join(dict.fromkeys(unfit.values()))
    _log.warning("%s in the baseline, and so not watched: %s", kinds, ", ".join(map(repr, unfit)))
    kept = [place for place, fault in enumerate(faults) if not fault]
    return recording.select(kept), [replace(one, values=one.values[:, kept]) for one in pieces]


def columns(pieces: Sequence[Piece]) -> Iterator[Reals]:
    """Each channel of the baselines, end to end."""
    for place in range(pieces[0].values.shape[1]):
        yield np.concatenate([piece.values[:, place] for piece in pieces])


def _troubles_within(recording: Recording, ranges: Sequence[Range]) -> list[str]:
    calm = recording.calm_ranges()
    return [
        f"the baseline {recording.span_text(first, stop)} is in or near an alarm or unwatched "
        "time; check that all was well then"
        for first, stop in ranges
        if not any(low <= first and stop <= high for low, high in calm)
    ]


def _is_baseline(item: object) -> bool:
    """As against one end of a span."""
    is_date = isinstance(item, str) and re.fullmatch(r"[0-9]{4}-[0-9T :.Z+-]+", item)
    return isinstance(item, list | tuple | Recording | str | os.PathLike) and not is_date


def _open(other: Other, signal: Signal) -> Recording:
    """It is held as the recording is. A file that gives no rate has the recording's."""
    try:
        return as_recording(other, signal=signal)
    except InputError as error:
        if "--rate" not in str(error):
            raise
        return as_recording(other, signal.rate, signal=signal)


def _matched(other: Recording, content: dict[str, Any]) -> Piece:
    found = match(Model(content).signal, other.channels)
    for warning in found.warnings:
        _log.warning("in a further baseline, %s", warning)
    chosen = other.select(found.columns)
    gap = np.full((1, len(found.columns)), np.nan)
    parts = [part for calm in chosen.calm_ranges() for part in (gap, chosen.window(*calm))]
    return Piece(_plausible(np.concatenate(parts[1:] or [gap]) * found.factors), chosen.rate, None)


def _plausible(values: Reals) -> Reals:
    return np.where(np.abs(values) <= LARGEST, values, np.nan)


def _survey(piece: Piece, content: dict[str, Any], preset: Preset) -> Survey | None:
    frames = unscaled_frames(content, piece.values, piece.rate)
    moves = np.fmax.reduce(frames) > np.fmin.reduce(frames)
    frames = frames[:, moves] if moves.any() else frames
    return survey(frames, int(preset.shortest_baseline * content["front_end"]["rate"] / 2))


def _chosen(
    whole: Piece, content: dict[str, Any], preset: Preset, needed: int
) -> tuple[Piece, bool]:
    """The earliest stretch of one level, size and pattern, and whether it is steady."""
    found, stride = _survey(whole, content, preset), whole.rate / content["front_end"]["rate"]
    first, stop, is_steady = 0, len(whole.values), found is None or found.is_steady
    shortest = math.ceil(needed / stride)
    if found and len(found.stretches) > 1 and (steps := earliest_steady(found, shortest)):
        first, stop, is_steady = round(steps[0] * stride), round(steps[1] * stride), True
    # The bursts and artefacts of an ECG or an EEG belong in its baseline.
    if not preset.highpass:
        stop = first + opening_rows(whole.values[first:stop])
    if "hold" in content["signal"]:
        stop = max(stop, first + round(LEAST_HELD_SHARE * len(whole.values)))
    return Piece(whole.values[first:stop], whole.rate, (whole.first or 0) + first), is_steady


def _fault(column: Reals, may_rest: bool) -> str:
    if np.isfinite(column).sum() < len(column) / 2:
        return "over half missing"
    return "" if may_rest or is_moving(column) else "flat"
