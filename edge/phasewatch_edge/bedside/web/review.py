"""The last day's trends, and the signal at any moment of them, thinned to a screen's columns."""

import math
from array import array

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.log.af_ring import BLANK, burden_of
from phasewatch_edge.bedside.log.chunks import Chunk
from phasewatch_edge.bedside.log.recording import Recording
from phasewatch_edge.bedside.log.trends import ROW_SECONDS, Ring, Row
from phasewatch_edge.bedside.web.history import FULL_COLUMNS, MOST_TRACES
from phasewatch_edge.bedside.web.traces import packed, thin

_DAY_SECONDS = 24 * 3600
_SHORTEST_SECONDS = 600
_MOST_COLUMNS = 720
_MOST_TRACE_SAMPLES = 1 << 15


def review(ring: Ring, now: int) -> Record:
    """From this patient's first row of the day, up to the own time `now`."""
    now -= now % ROW_SECONDS
    first = next(ring.rows(max(now - _DAY_SECONDS, ring.since), now), Row(now, 0)).own_time
    rows = ring.filled(first, now)
    blanks = range(now - _SHORTEST_SECONDS - first, 0, ROW_SECONDS)
    rows[:0] = [Row(first + ahead, rows[0].time + ahead) for ahead in blanks]
    step = math.ceil(len(rows) / _MOST_COLUMNS)
    groups = [rows[at : at + step] for at in range(0, len(rows), step)]
    af = ring.af.rows(row.own_time for row in rows if row.own_time >= ring.since)
    return {
        "start": rows[0].time,
        "own_start": rows[0].own_time,
        "times": [group[0].time for group in groups],
        "column_seconds": step * ROW_SECONDS,
        "name": ring.name,
        "unit": ring.unit,
        "values": packed(thin([end for row in rows for end in (row.low, row.high)], 2 * step)),
        "change": packed(thin([row.change for row in rows], step)),
        "vf": packed(thin([row.vf for row in rows], step)),
        "priorities": [max(row.priority for row in group) for group in groups],
        "watch": [max(row.watch for row in group) for group in groups],
        "af": burden_of(af.values())._asdict()
        | {"columns": [any(af.get(row.own_time, BLANK).af for row in group) for group in groups]},
    }


def trace_at(recording: Recording, moment: int, bed: Bed) -> Record | None:
    """As much as an alarm's strip, about an own time, on the bed's first channels."""
    recent = bed.recent
    seconds = min(recent.before + recent.after, _MOST_TRACE_SAMPLES) / recent.rate
    chunks = recording.chunks_between(moment - math.ceil(seconds), moment + math.ceil(seconds))
    if not chunks:
        return None
    # Only its end is timed, so a moment is placed from the first chunk that ends after it.
    near = next((one for one in chunks if one.own_time >= moment), chunks[-1])
    start = near.end - (near.own_time - moment) - seconds / 2
    chunks = [one for one in chunks if one.rate == near.rate and start < one.end]
    chunks = [one for one in chunks if one.start < start + seconds]
    length = min(max(round(seconds * near.rate), 1), _MOST_TRACE_SAMPLES)
    traces = [_joined(chunks, one.name, start, length) for one in bed.channels[:MOST_TRACES]]
    if all(math.isnan(value) for trace in traces for value in trace):
        return None
    columns = [packed(thin(trace, math.ceil(length / FULL_COLUMNS))) for trace in traces]
    return {
        "columns": columns[0],
        "channel": 0,
        "others": list(enumerate(columns))[1:],
        "seconds": length / near.rate,
        "time": near.time - (near.own_time - moment),
    }


def _joined(chunks: list[Chunk], name: str, start: float, length: int) -> "array[float]":
    joined = array("d", [math.nan]) * length
    for chunk in chunks:
        names = [one.name for one in chunk.channels]
        first = round((chunk.start - start) * chunk.rate)
        low, high = max(first, 0), min(first + chunk.samples, length)
        if name in names and low < high:
            joined[low:high] = chunk.values(names.index(name))[low - first : high - first]
    return joined
