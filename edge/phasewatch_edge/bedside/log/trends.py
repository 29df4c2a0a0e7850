"""The heart rate or a sensor's value, the scores and the alarms, every ten seconds for 36 hours.

The rows form a ring that is the same in memory and on disk, so neither grows.
"""

import math
import os
import struct
import time
from collections.abc import Iterator
from typing import NamedTuple

from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record, is_in_af, is_unwatched
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log import af_ring
from phasewatch_edge.bedside.log.disk import disk_writer
from phasewatch_edge.errors import UnavailableError

FILE_NAME = "trends.bin"
ROW_SECONDS = 10
ROWS = 36 * 3600 // ROW_SECONDS
VERSION = 2
HEART_RATE = ("Heart rate", "/min")
# Each is worse than those before it, and a row keeps the worst.
WATCHING, LEARNING, STARTING, STANDBY, NOT_WATCHED = range(5)
_MARK = b"pwtrends"
_HEADER = struct.Struct("<8sII80s32s")  # The mark, the version, `since`, the name and the unit.
_ROW = struct.Struct("<I4fBBH")  # The last field counts the turns of the ring, from 1.
_LOOK_SECONDS = 0.5


class Row(NamedTuple):
    own_time: int  # Of its start, by which it is placed.
    time: int  # The same by the wall clock.
    low: float = math.nan
    high: float = math.nan
    change: float = math.nan  # The highest severity of `changed`, and score of `vf`.
    vf: float = math.nan
    priority: int = 0  # Of the worst physiological alarm: 1 for medium, 2 for high.
    watch: int = WATCHING


class Ring:
    def __init__(self, data: bytes = b"", af: bytes = b"") -> None:
        """Bytes that are not a ring give an empty one."""
        self.af = af_ring.AfRing(af, ROWS, ROW_SECONDS)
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
            if (row := self._row_at(number % ROWS)).own_time == number * ROW_SECONDS > 0:
                yield row

    def filled(self, start: int, stop: int) -> list[Row]:
        """A row for every ten seconds. Those that are not kept were not watched."""
        found = {row.own_time: row for row in self.rows(start, stop)}
        rows, lead = [], next((row.time - at for at, row in found.items()), 0)
        for at in range(start, stop + 1, ROW_SECONDS):
            rows.append(found.get(at) or Row(at, at + lead, watch=NOT_WATCHED))
            lead = rows[-1].time - at
        return rows

    def last_moment(self) -> tuple[int, int]:
        rows = map(self._row_at, range(ROWS))  # A damaged card can hold any bytes.
        return max((row[:2] for row in rows if row.own_time < 1 << 32), default=(0, 0))

    def put(self, row: Row) -> slice:
        """Gives the bytes that changed."""
        turn, place = divmod(row.own_time // ROW_SECONDS, ROWS)
        start = _HEADER.size + place * _ROW.size
        _ROW.pack_into(self.data, start, *row[1:], turn + 1)
        return slice(start, start + _ROW.size)

    def put_header(self) -> slice:
        words = self.name.encode(), self.unit.encode()
        _HEADER.pack_into(self.data, 0, _MARK, VERSION, self.since, *words)
        return slice(0, _HEADER.size)

    def _row_at(self, place: int) -> Row:
        """A row of version 1 has no turn, and its Unix time is its own time."""
        *fields, turn = _ROW.unpack_from(self.data, _HEADER.size + place * _ROW.size)
        return Row(((turn - 1) * ROWS + place) * ROW_SECONDS if turn else fields[0], *fields)


def read_ring(folder: str) -> Ring:
    return Ring(*(_read(os.path.join(folder, name)) for name in (FILE_NAME, af_ring.FILE_NAME)))


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read(_HEADER.size + ROWS * _ROW.size)
    except FileNotFoundError:
        return b""


class Trends(Output):
    """With a `folder`, each row is also written there, though not synced."""

    def __init__(self, bed: Bed, ring: Ring, folder: str | None) -> None:
        self._bed, self.ring, self._folder = bed, ring, folder
        self._files = {FILE_NAME: ring.data, af_ring.FILE_NAME: ring.af.data}
        self._delivery = disk_writer(bed, "trends", self._write, capacity=2 * ROWS)
        self._row, self._looked_at = Row(0, 0), -math.inf
        self._af_counted_at, self._af_changed = 0, slice(0)
        self._save(ring.put_header())

    def take(self, record: Record) -> None:
        if record["event"] == "new_patient":
            self._save_row()
            self.ring.since = (self._bed.clock.now() // ROW_SECONDS + 1) * ROW_SECONDS
            self._save(self.ring.put_header())
        self._look()

    def turn(self) -> None:
        if self._bed.clock.ticks() - self._looked_at >= _LOOK_SECONDS:
            self._look()

    def close(self) -> None:
        self._save_row()
        self._delivery.close(2.0)

    def _look(self) -> None:
        self._looked_at, state = self._bed.clock.ticks(), self._bed.state()
        now, row = self._bed.clock.now(), self._row
        if row.own_time != (start := now - now % ROW_SECONDS):
            self._save_row()
            self._name_the_value(state)
            row = next(self.ring.rows(start, start), Row(start, 0))
        scores, on = state["scores"], [one for one in state["alarms"] if one["active"]]
        is_blind = is_unwatched(on)
        value = state["heart_rate"] if state["heart_rate_limits"] else self._bed.recent.latest()[0]
        vf, change = scores.get("vf"), scores.get("changed")
        value, vf, change = (None,) * 3 if is_blind else (value, vf, change)
        ranks = (PRIORITIES.index(one["priority"]) for one in on if one["kind"] == "physiological")
        self._row = Row(
            start,
            max(int(time.time()) - (now - start), 0),
            -_highest(-row.low, None if value is None else -value),
            _highest(row.high, value),
            _highest(row.change, change),
            _highest(row.vf, vf),
            max(row.priority, 2 - min(ranks, default=2)),
            max(row.watch, _watch_of(state, is_blind)),
        )
        self.ring.put(self._row)
        if state["watches_af"] and now != self._af_counted_at:
            self._af_counted_at, self._af_changed = now, self.ring.af.count(start, is_in_af(state))

    def _name_the_value(self, state: Record) -> None:
        first = self._bed.channels[0]
        words = HEART_RATE if state["heart_rate_limits"] else (first.name, first.unit)
        if words != (self.ring.name, self.ring.unit):
            self.ring.name, self.ring.unit = words
            self._save(self.ring.put_header())

    def _save_row(self) -> None:
        if self._row.own_time:
            self._save(self.ring.put(self._row))
        if self._af_changed.stop:
            self._save(self._af_changed, af_ring.FILE_NAME)
            self._af_changed = slice(0)

    def _save(self, changed: slice, name: str = FILE_NAME) -> None:
        if self._folder:
            self._delivery.put((name, changed.start, bytes(self._files[name][changed])))

    def _write(self, job: tuple[str, int, bytes]) -> None:
        name, place, data = job
        path, whole = os.path.join(self._folder or "", name), self._files[name]
        with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as stream:
            # A file that is new, or was removed meanwhile, gets all that it lacks.
            if stream.read(len(_MARK)) != whole[: len(_MARK)]:
                place, data = 0, bytes(whole)
            stream.seek(place)
            stream.write(data)


def _highest(old: float, new: float | None) -> float:
    """Of those that are known and fit a single float."""
    if new is None or not abs(new) < 1e38:
        return old
    return new if math.isnan(old) else max(old, new)


def _watch_of(state: Record, is_blind: bool) -> int:
    if state["status"] == "standby":
        return STANDBY
    if is_blind:
        return NOT_WATCHED
    if state["status"] == "starting":
        return STARTING
    return LEARNING if (state["relearning"] or {}).get("seconds_left") else WATCHING
