"""The rolling recording in the folder of a monitor's log."""

import functools
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.source import MAX_STRETCHED_SAMPLES, Floats, Source, labelled, warn
from phasewatch_edge.bedside.log.chunks import FOLDER, Chunk, files_in, read_chunks
from phasewatch_edge.bedside.log.reading import latest_patient_id, log_path
from phasewatch_edge.channels import Channel, is_named, volts_in
from phasewatch_edge.errors import InputError

# Trouble begins before its alarm does, and a signal settles after it. In seconds, or in samples
# if that is longer.
_BEFORE_ALARM, _AFTER_ALARM = 30, 5


def is_log_folder(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(log_path(os.fspath(path), 0)) or bool(files_in(os.fspath(path)))


def open_log_folder(path: Path) -> Source:
    """It is read at once, still packed, since a monitor may be removing its oldest files."""
    patient_id = latest_patient_id(str(path))
    chunks = [one for file in files_in(str(path)) for one in read_chunks(file)]
    chunks = _latest_in_order([one for one in chunks if one.last_id >= patient_id])
    if not chunks:
        raise InputError(
            f"this log has no recording of its present patient in {FOLDER}/; a monitor saves one "
            "every 30 s, unless it has --no-recording or is of an earlier release. See clips/"
        )
    rate, origin, channels = chunks[-1].rate, chunks[0].start, _channels(chunks)
    if any(one.rate != rate for one in chunks):
        warn(f"the rate changed; earlier samples are interpolated to the latest, {rate:g} Hz")
    starts = [round((one.start - origin) * rate) for one in chunks]
    stops = [
        start + max(round(one.samples * rate / one.rate), 1)
        for start, one in zip(starts, chunks, strict=True)
    ]

    @functools.lru_cache(maxsize=2 * len(channels))
    def column_of(at: int, column: int) -> Floats:
        return _column(chunks[at], channels[column], rate, stops[at] - starts[at])

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        loaded = [np.full(last - first, np.nan) for _ in columns]
        for at in range(bisect_right(stops, first), bisect_left(starts, last)):
            low, high = max(starts[at], first), min(stops[at], last)
            for values, column in zip(loaded, columns, strict=True):
                part = column_of(at, column)[low - starts[at] : high - starts[at]]
                values[low - first : high - first] = part
        return loaded

    before, after = (round(max(margin * rate, margin)) for margin in (_BEFORE_ALARM, _AFTER_ALARM))
    troubled = [(low - before, high + after) for low, high in _alarms(chunks, starts, rate)]
    troubled += [
        (low, high + after) for low, high in zip(stops, starts[1:], strict=False) if low < high
    ]
    return Source(
        labelled((one.name, one.unit) for one in channels),
        (1,) * len(channels),
        rate,
        stops[-1],
        load,
        _dates(chunks, stops, rate),
        chunks[-1].hold,
        troubled=sorted(troubled),
    )


def _latest_in_order(chunks: list[Chunk]) -> list[Chunk]:
    """A write that was tried again may have left its chunk twice."""
    kept = chunks[-1:]
    for chunk in reversed(chunks[:-1]):
        if (kept[0].end - chunk.start) * kept[0].rate > MAX_STRETCHED_SAMPLES:
            warn(f"only the last {MAX_STRETCHED_SAMPLES:,} samples are read, gaps included")
            break
        if chunk.end <= kept[-1].start + 0.5 / chunk.rate:
            kept.append(chunk)
    return kept[::-1]


def _channels(chunks: list[Chunk]) -> list[Channel]:
    """The latest, and then any others that earlier chunks hold."""
    channels = list(chunks[-1].channels)
    for layout in dict.fromkeys(chunk.channels for chunk in reversed(chunks)):
        channels += [one for one in layout if not any(_factor(one, kept) for kept in channels)]
    if any(map(is_named, channels)):
        return channels
    # A model finds unnamed channels by their order in the source.
    return sorted(channels, key=lambda one: (len(one.name), one.name))


def _factor(stored: Channel, wanted: Channel) -> float:
    """From the one's unit to the other's, or 0 if they are not the same channel."""
    if stored.name != wanted.name:
        return 0.0
    had, needed = volts_in(stored.unit), volts_in(wanted.unit)
    if had and needed:
        return had / needed
    return float(stored.unit == wanted.unit or "" in (stored.unit, wanted.unit))


def _column(chunk: Chunk, wanted: Channel, rate: float, length: int) -> Floats:
    for place, stored in enumerate(chunk.channels):
        if factor := _factor(stored, wanted):
            values = np.frombuffer(chunk.values(place)) * factor
            if chunk.rate == rate:
                return values
            moments = np.arange(length) * (chunk.rate / rate)
            return np.asarray(np.interp(moments, np.arange(chunk.samples), values))
    return np.full(length, np.nan)


def _alarms(chunks: list[Chunk], starts: list[int], rate: float) -> Iterator[tuple[int, int]]:
    for chunk, start in zip(chunks, starts, strict=True):
        ends = [sample for sample, _ in chunk.states[1:]] + [chunk.samples]
        for (sample, words), end in zip(chunk.states, ends, strict=False):
            if words:
                yield (
                    start + round(sample * rate / chunk.rate),
                    start + round(end * rate / chunk.rate),
                )


def _dates(chunks: list[Chunk], stops: list[int], rate: float) -> Dates:
    """In this machine's time zone. Where the monitor's clock was set back, the later is trusted."""
    stamps = np.array([chunks[0].time - stops[0] / rate, *(one.time for one in chunks)])
    stamps, frames = np.minimum.accumulate(stamps[::-1])[::-1], np.array([0.0, *stops])
    zone = datetime.now().astimezone().tzinfo
    return Dates(lambda frame, _: float(np.interp(frame, frames, stamps)), zone)
