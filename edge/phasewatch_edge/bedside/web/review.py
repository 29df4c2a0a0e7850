"""The last day's trends, thinned to the columns of a screen."""

import math
import time

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.trends import NOT_WATCHED, ROW_SECONDS, Ring, Row
from phasewatch_edge.bedside.web.traces import packed, thin

_DAY_SECONDS = 24 * 3600
_SHORTEST_SECONDS = 600
_MOST_COLUMNS = 720


def review(ring: Ring) -> Record:
    """From this patient's first row of the day. Time with no row was not watched."""
    now = int(time.time()) // ROW_SECONDS * ROW_SECONDS
    found = {row.time: row for row in ring.rows(max(now - _DAY_SECONDS, ring.since), now)}
    first = min(found, default=now)
    start = min(first, now - _SHORTEST_SECONDS)
    rows = [
        found.get(at) or Row(at, watch=NOT_WATCHED if at > first else 0)
        for at in range(start, now + 1, ROW_SECONDS)
    ]
    step = math.ceil(len(rows) / _MOST_COLUMNS)
    groups = [rows[at : at + step] for at in range(0, len(rows), step)]
    return {
        "start": start,
        "column_seconds": step * ROW_SECONDS,
        "name": ring.name,
        "unit": ring.unit,
        "values": packed(thin([end for row in rows for end in (row.low, row.high)], 2 * step)),
        "change": packed(thin([row.change for row in rows], step)),
        "vf": packed(thin([row.vf for row in rows], step)),
        "priorities": [max(row.priority for row in group) for group in groups],
        "watch": [max(row.watch for row in group) for group in groups],
    }
