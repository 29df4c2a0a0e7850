"""The last few alarms, each with the signal around it."""

import math
from array import array
from dataclasses import dataclass, field

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.recent import Recent
from phasewatch_edge.bedside.web.traces import packed, read_channels, thin

MOST_ALARMS = 8
_SECONDS = 12
_COLUMNS = 600
# These bound what is kept for an alarm, and what the detection loop copies for it.
_MOST_SAMPLES = 8192
_MOST_VALUES = 1 << 17


@dataclass
class _Entry:
    record: Record
    recent: Recent | None  # Let go once the strip is complete.
    channel: int
    start: int
    stop: int
    rate: float
    values: "array[float]" = field(default_factory=lambda: array("d"))


class History:
    """Any thread may read it. Lists and arrays are replaced, never changed."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []

    def add(self, record: Record, recent: Recent) -> None:
        names = [channel.name for channel in recent.channels]
        channel = next((names.index(name) for name in record["channels"] if name in names), 0)
        most = min(_MOST_SAMPLES, _MOST_VALUES // len(names), recent.before)
        length = min(max(round(_SECONDS * recent.rate), 30), most)
        stop = record["sample"] + length // 4
        entry = _Entry(record, recent, channel, stop - length, stop, recent.rate)
        entries = [entry, *self._entries]
        if len(entries) > MOST_ALARMS:
            # A run of lesser alarms must not push out the one that mattered.
            lesser = [one for one in entries[1:] if one.record["priority"] != "high"]
            oldest = (lesser or entries)[-1]
            entries = [one for one in entries if one is not oldest]
        self._entries = entries

    def collect(self) -> None:
        """Copy each strip twice, at the raise and when complete, before its samples are gone."""
        for entry in self._entries:
            if recent := entry.recent:
                is_complete = recent.end >= entry.stop
                if is_complete or not entry.values:
                    (entry.values,) = read_channels(
                        recent, [entry.channel], entry.start, entry.stop
                    )
                if is_complete:
                    entry.recent = None

    def listed(self) -> list[Record]:
        """The newest first. `stage` changes when there is more of the strip to fetch."""
        return [
            entry.record | {"stage": bool(entry.values) + (entry.recent is None)}
            for entry in self._entries
        ]

    def strip(self, alarm_id: int) -> Record | None:
        for entry in self._entries:
            if entry.record["id"] == alarm_id:
                length = entry.stop - entry.start
                return {
                    "columns": packed(thin(entry.values, math.ceil(length / _COLUMNS))),
                    "channel": entry.channel,
                    "seconds": length / entry.rate,
                    "raised_at": (entry.record["sample"] - entry.start) / length,
                }
        return None
