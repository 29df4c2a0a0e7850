"""The heart rate or a sensor's value, the scores and the alarms, every ten seconds for 36 hours.

The rows form a ring that is the same in memory and on disk, so neither grows.
"""

import math
import os
import struct
import time
from collections.abc import Iterator
from typing import NamedTuple

from phasewatch_edge.bedside.annunciator import PRIORITIES, Record
from phasewatch_edge.bedside.delivery import Delivery
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import UNWATCHED

FILE_NAME = "trends.bin"
ROW_SECONDS = 10
ROWS = 36 * 3600 // ROW_SECONDS
VERSION = 1
# Each is worse than those before it, and a row keeps the worst.
WATCHING, LEARNING, STARTING, STANDBY, NOT_WATCHED = range(5)
_MARK = b"pwtrends"
_HEADER = struct.Struct("<8sII80s32s")  # The mark, the version, `since`, the name and the unit.
_ROW = struct.Struct("<I4fBBxx")
_LOOK_SECONDS = 0.5
_NAME = "trends"


class Row(NamedTuple):
    time: int  # Unix time of its start.
    low: float = math.nan
    high: float = math.nan
    change: float = math.nan  # The highest severity of `changed`, and score of `vf`.
    vf: float = math.nan
    priority: int = 0  # Of the worst physiological alarm: 1 for medium, 2 for high.
    watch: int = WATCHING


class Ring:
    def __init__(self, data: bytes = b"") -> None:
        """Bytes that are not a ring give an empty one."""
        size, self.since, self.name, self.unit = _HEADER.size + ROWS * _ROW.size, 0, "", ""
        self.data = bytearray(data[:size].ljust(size, b"\0") if data.startswith(_MARK) else size)
        _, version, self.since, *words = _HEADER.unpack_from(self.data)
        self.name, self.unit = (word.rstrip(b"\0").decode(errors="ignore") for word in words)
        if version > VERSION:
            raise UnavailableError(f"{FILE_NAME} is from a newer phasewatch; upgrade")

    def rows(self, start: float, stop: float) -> Iterator[Row]:
        """Those kept, in order. The monitor was not running where there is none."""
        first, last = math.ceil(start / ROW_SECONDS), math.floor(stop / ROW_SECONDS)
        for number in range(max(first, last - ROWS + 1), last + 1):
            row = Row(*_ROW.unpack_from(self.data, _place(number)))
            if row.time == number * ROW_SECONDS:
                yield row

    def latest(self) -> int:
        return max(int(row[0]) for row in _ROW.iter_unpack(memoryview(self.data)[_HEADER.size :]))

    def put(self, row: Row) -> slice:
        """Gives the bytes that changed."""
        place = _place(row.time // ROW_SECONDS)
        _ROW.pack_into(self.data, place, *row)
        return slice(place, place + _ROW.size)

    def put_header(self) -> slice:
        words = self.name.encode(), self.unit.encode()
        _HEADER.pack_into(self.data, 0, _MARK, VERSION, self.since, *words)
        return slice(0, _HEADER.size)


def read_ring(folder: str) -> Ring:
    try:
        with open(os.path.join(folder, FILE_NAME), "rb") as stream:
            return Ring(stream.read(_HEADER.size + ROWS * _ROW.size))
    except FileNotFoundError:
        return Ring()


class Trends(Output):
    """With a `folder`, each row is also written there, though not synced."""

    def __init__(self, desk: Desk, folder: str | None) -> None:
        self._desk, self._folder = desk, folder
        self.ring = read_ring(folder) if folder else Ring()
        self._delivery = Delivery(self._write, self._fail, capacity=ROWS)
        self._row, self._looked_at = Row(0), -math.inf

    def take(self, record: Record) -> None:
        if record["event"] == "new_patient":
            self._save(self.ring.put(self._row))
            self.ring.since = (int(time.time()) // ROW_SECONDS + 1) * ROW_SECONDS
            self._save(self.ring.put_header())
        self._look()

    def turn(self) -> None:
        if self._desk.clock() - self._looked_at >= _LOOK_SECONDS:
            self._look()

    def close(self) -> None:
        self._save(self.ring.put(self._row))
        self._delivery.close(2.0)

    def _look(self) -> None:
        self._looked_at, state = self._desk.clock(), self._desk.state()
        start, row = int(time.time()) // ROW_SECONDS * ROW_SECONDS, self._row
        if row.time != start:
            if row.time:
                self._save(self.ring.put(row))
            self._name_the_value(state)
            row = next(self.ring.rows(start, start), Row(start))
        watch, scores = _watch_of(state), state["scores"]
        value = state["heart_rate"] if state["heart_rate_limits"] else self._desk.recent.latest()[0]
        vf, change = scores.get("vf"), scores.get("changed")
        value, vf, change = (None,) * 3 if watch > STARTING else (value, vf, change)
        on = (one for one in state["alarms"] if one["active"] and one["kind"] == "physiological")
        priority = max((2 - PRIORITIES.index(one["priority"]) for one in on), default=0)
        self._row = Row(
            start,
            -_highest(-row.low, None if value is None else -value),
            _highest(row.high, value),
            _highest(row.change, change),
            _highest(row.vf, vf),
            max(row.priority, priority),
            max(row.watch, watch),
        )
        self.ring.put(self._row)

    def _name_the_value(self, state: Record) -> None:
        first = self._desk.feed.channels[0]
        words = ("Heart rate", "/min") if state["heart_rate_limits"] else (first.name, first.unit)
        if words != (self.ring.name, self.ring.unit):
            self.ring.name, self.ring.unit = words
            self._save(self.ring.put_header())

    def _save(self, changed: slice) -> None:
        if self._folder:
            self._delivery.put((changed.start, bytes(self.ring.data[changed])))

    def _write(self, job: tuple[int, bytes]) -> None:
        path = os.path.join(self._folder or "", FILE_NAME)
        with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as stream:
            # A file that is new, or was removed meanwhile, gets all that it lacks.
            place, data = job if stream.read(len(_MARK)) == _MARK else (0, bytes(self.ring.data))
            stream.seek(place)
            stream.write(data)
        self._desk.trouble(_NAME, None)

    def _fail(self, error: Exception) -> None:
        self._desk.trouble(_NAME, f"cannot save ({getattr(error, 'strerror', error)})")


def _place(number: int) -> int:
    return _HEADER.size + number % ROWS * _ROW.size


def _highest(old: float, new: float | None) -> float:
    """Of those that are known and fit a single float."""
    if new is None or not abs(new) < 1e38:
        return old
    return new if math.isnan(old) else max(old, new)


def _watch_of(state: Record) -> int:
    if state["status"] == "standby":
        return STANDBY
    if any(one["active"] and one["condition"] in UNWATCHED for one in state["alarms"]):
        return NOT_WATCHED
    if state["status"] == "starting":
        return STARTING
    return LEARNING if (state["relearning"] or {}).get("seconds_left") else WATCHING
