"""National Instruments' TDMS, as LabVIEW and DAQmx write it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.foreign.datasets import Dataset, as_table
from phasewatch.recordings.foreign.parcels import Choices
from phasewatch.recordings.source import warn
from phasewatch.recordings.tables.names import is_time, seconds_in
from phasewatch_edge.errors import InputError

# A logger that is stopped in mid-write leaves some of a group's channels a little short.
_NEARLY_WHOLE = 0.9


def read(path: Path, choices: Choices) -> Iterator[Any]:
    from nptdms import TdmsFile

    # Given a path, the library would trust an index file beside it, which may be stale.
    with path.open("rb") as stream, TdmsFile.open(stream) as file:
        datasets = [one for group in file.groups() for one in _datasets(group.channels())]
        if not datasets:
            raise InputError("it holds no channel of numbers; give a recording that holds a signal")
        if file.file_status.incomplete_final_segment:
            warn("the file is cut short; reading what it holds")
        yield from as_table(path, datasets, choices)


def _datasets(group: Sequence[Any]) -> Iterator[Dataset]:
    channels = [one for one in group if len(one) > 1 and one.dtype.kind in "biufM"]
    start = next(filter(None, (_start(one.properties) for one in channels)), None)
    for channel in channels:
        rate = _rate(channel.properties)
        alike = [one for one in channels if _rate(one.properties) == rate]
        longest = max(map(len, alike))
        # LabVIEW writes an increment even for points that were logged one at a time.
        is_timed = any(
            len(one) == len(channel)
            and (one.dtype.kind == "M" or (rate == 1 and is_time(one.name)))
            for one in channels
        )
        yield Dataset(
            (channel.group_name, "time" if channel.dtype.kind == "M" else channel.name),
            longest if len(channel) >= _NEARLY_WHOLE * longest else len(channel),
            1,
            partial(_rows, channel),
            units=[str(channel.properties.get("unit_string", ""))],
            rate=None if is_timed else rate,
            start=start,
            is_waveform=rate is not None,
        )


def _rows(channel: Any, first: int, last: int) -> NDArray[Any]:
    values: NDArray[Any] = channel[first:last]
    if short := last - first - len(values):
        return np.append(
            values, np.full(short, None, "M8[us]" if values.dtype.kind == "M" else "d")
        )
    return values


def _rate(properties: Mapping[str, Any]) -> float | None:
    step, unit = properties.get("wf_increment"), str(properties.get("wf_xunit_string") or "s")
    if isinstance(step, int | float) and 0 < step < math.inf and (seconds := seconds_in(unit)):
        return float(f"{1 / (step * seconds):.12g}")
    return None


def _start(properties: Mapping[str, Any]) -> datetime | None:
    """Relative times are counted from LabVIEW's epoch, 1904."""
    stamp = properties.get("wf_start_time")
    start = stamp.astype("M8[us]").item() if isinstance(stamp, np.datetime64) else None
    if not isinstance(start, datetime) or start.year <= 1970:
        return None
    return start.replace(tzinfo=UTC) + timedelta(seconds=properties.get("wf_start_offset", 0))
