"""The last day's trends, thinned to the columns of a screen."""

import math

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.log.trends import ROW_SECONDS, Ring, Row
from phasewatch_edge.bedside.web.traces import packed, thin

_DAY_SECONDS = 24 * 3600
_SHORTEST_SECONDS = 600
_MOST_COLUMNS = 720


def review(ring: Ring, now: int) -> Record:
    """From this patient's first row of the day, up to the own time `now`."""
    now -= now % ROW_SECONDS
    first = next(ring.rows(max(now - _DAY_SECONDS, ring.since), now), Row(now, 0)).own_time
    rows = ring.filled(first, now)
    blanks = range(now - _SHORTEST_SECONDS - first, 0, ROW_SECONDS)
    rows[:0] = [Row(first + ahead, rows[0].time + ahead) for ahead in blanks]
    step = math.ceil(len(rows) / _MOST_COLUMNS)
    groups = [rows[at : at + step] for at in range(0, len(rows), step)]
    return {
        "start": rows[0].time,
        "times": [group[0].time for group in groups],
        "column_seconds": step * ROW_SECONDS,
        "name": ring.name,
        "unit": ring.unit,
        "values": packed(thin([end for row in rows for end in (row.low, row.high)], 2 * step)),
        "change": packed(thin([row.change for row in rows], step)),
        "vf": packed(thin([row.vf for row in rows], step)),
        "priorities": [max(row.priority for row in group) for group in groups],
        "watch": [max(row.watch for row in group) for group in groups],
    }
