"""This patient's alarms, and the signal around each: from memory, or from the log's clips."""

import math
import os
from array import array
from dataclasses import dataclass, field

from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record
from phasewatch_edge.bedside.log.clips import clip_name
from phasewatch_edge.bedside.log.reading import ending, is_raise, with_ends
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.bedside.web.traces import packed, read_channels, thin

MOST_ALARMS = 8  # In `/state`, and with their signal in memory.
_MOST_LISTED = 200
MOST_TRACES = 3
_SHORT_SECONDS, _SHORT_COLUMNS, FULL_COLUMNS = 12, 600, 4000
# This bounds what is kept for an alarm, and what the detection loop copies for it.
_MOST_VALUES = 1 << 17
_MOST_KEPT = 1 << 15


@dataclass
class _Strip:
    channels: list[int]
    start: int
    rate: float
    traces: "list[array[float]]" = field(default_factory=list)


@dataclass
class _Entry:
    record: Record
    strip: _Strip | None = None
    recent: Recent | None = None  # Let go once the strip is complete.
    stop: int = 0


class History:
    """Any thread may read it. Lists and arrays are replaced, never changed."""

    def __init__(self, earlier: list[Record], folder: str | None) -> None:
        self._folder = folder
        self._entries = [_Entry(record) for record in reversed(with_ends(earlier))][:_MOST_LISTED]
        self._unfinished: list[_Entry] = []

    def take(self, record: Record, recent: Recent) -> None:
        if record["event"] == "new_patient":
            self._entries = []
        elif is_raise(record):
            self._add(record, recent)
        elif record["event"] == "alarm":
            same = (one for one in self._entries if one.record["condition"] == record["condition"])
            if entry := next(same, None):
                entry.record = ending(entry.record, record) | entry.record

    def collect(self) -> None:
        """Copy each strip twice, at the raise and when complete, before its samples are gone."""
        for entry in self._unfinished:
            if (recent := entry.recent) and (strip := entry.strip):
                is_complete = recent.end >= entry.stop
                if is_complete or not strip.traces:
                    traces = read_channels(recent, strip.channels, strip.start, entry.stop)
                    strip.traces = [array("f", trace) for trace in traces]
                entry.recent = None if is_complete else recent

    def listed(self, *, whole: bool = False) -> list[Record]:
        """The newest first. `stage` changes when there is more of the strip to fetch."""
        return [
            one.record
            | {"stage": 2 if not one.recent else int(bool(one.strip and one.strip.traces))}
            for one in (self._entries if whole else _foremost(self._entries, MOST_ALARMS))
        ]

    def strip(self, alarm_id: int, names: list[str], *, whole: bool) -> Record | None:
        """Its first trace for some seconds, or else all that is kept."""
        entry = next((one for one in self._entries if one.record["id"] == alarm_id), None)
        strip = entry and (entry.strip or self._from_clip(entry.record, names))
        if not entry or not strip:
            return None
        traces, at = strip.traces or [array("f")], entry.record["sample"] - strip.start
        if not whole:
            length = max(round(_SHORT_SECONDS * strip.rate), 30)
            first = max(at + length // 4 - length, 0)
            traces, at = [traces[0][first : at + length // 4]], at - first
        length = max(len(traces[0]), 1)
        step = math.ceil(length / (FULL_COLUMNS if whole else _SHORT_COLUMNS))
        columns = [packed(thin(trace, step)) for trace in traces]
        return {
            "columns": columns[0],
            "channel": strip.channels[0],
            "others": [list(pair) for pair in zip(strip.channels[1:], columns[1:], strict=False)],
            "seconds": length / strip.rate,
            "raised_at": min(at / length, 1.0),
        }

    def _add(self, record: Record, recent: Recent) -> None:
        channels = _chosen(record, [channel.name for channel in recent.channels])
        most = min(_MOST_KEPT // len(channels), _MOST_VALUES // len(recent.channels))
        after = max(min(recent.after, most // 4), 1)
        start = max(record["sample"] - 3 * after, 0)
        record = record | {"clip_start": max(record["sample"] - recent.before, 0)}
        entry = _Entry(
            record, _Strip(channels, start, recent.rate), recent, record["sample"] + after
        )
        entry = entry if recent.end or not self._folder else _Entry(record)  # Its clip will do.
        entries = _foremost([entry, *self._entries], _MOST_LISTED)
        kept = set(map(id, _foremost(entries, MOST_ALARMS)))
        self._entries = [one if id(one) in kept else _Entry(one.record) for one in entries]
        self._unfinished = [one for one in self._entries if one.recent]

    def _from_clip(self, record: Record, names: list[str]) -> _Strip | None:
        if self._folder is None:
            return None
        channels = _chosen(record, names)
        try:
            with open(os.path.join(self._folder, "clips", clip_name(record)), "rb") as stream:
                rate, width = float(stream.readline().split()[3]), stream.readline().count(b",")
                channels = [channel for channel in channels if channel < width] or [0]
                strip = _Strip(channels, record["clip_start"], rate, [array("f") for _ in channels])
                for line in stream:
                    cells = line.split(b",")
                    for channel, trace in zip(channels, strip.traces, strict=True):
                        trace.append(float(cells[channel + 1]))
        except (OSError, ValueError, LookupError):
            return None
        return strip


def _chosen(record: Record, names: list[str]) -> list[int]:
    """The alarm's channels, and then the first others."""
    named = [names.index(name) for name in record["channels"] if name in names]
    return list(dict.fromkeys([*named, *range(len(names))]))[:MOST_TRACES]


def _foremost(entries: list[_Entry], count: int) -> list[_Entry]:
    """The newest, but a run of lesser alarms must not push out the one that mattered."""
    ranks = sorted(
        range(len(entries)), key=lambda at: at and PRIORITIES.index(entries[at].record["priority"])
    )
    return [entries[at] for at in sorted(ranks[:count])]
