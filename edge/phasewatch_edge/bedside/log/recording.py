"""Keeps the present patient's signal in the log's folder, and lets the oldest go."""

import logging
import math
import os
import time
from array import array
from contextlib import suppress

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log import chunks
from phasewatch_edge.bedside.log.chunks import Chunk
from phasewatch_edge.bedside.log.disk import disk_writer

log = logging.getLogger(__name__)

MOST_BYTES = 64_000_000
FILE_BYTES = 1_000_000
SAVE_SECONDS = 30.0
_BLOCK_BYTES = 4096
_LARGEST_CHUNK_BYTES = 10 * chunks.MOST_VALUES
_MOST_WAITING = 128
_WEARING_BYTES_A_DAY = 1e9
_NAME = "recording"

# A chunk and its values, or None to remove every file.
_Job = tuple[Chunk, "array[float]"] | None


class Recording(Output):
    """`last_id` is that of the log's latest record, and `patient_id` that of its `new_patient`."""

    def __init__(self, bed: Bed, folder: str, last_id: int, patient_id: int) -> None:
        self._bed, self._folder, self._last_id = bed, folder, last_id
        self._open: tuple[Chunk, array[float]] | None = None
        self._words: list[str] = []
        self._opened_at, self._timed_length = 0.0, 0
        self._path, self._synced_at = "", -math.inf  # The writer's own.
        self._has_warned = False
        last = _last_chunk(folder)
        self._writer = disk_writer(bed, _NAME, self._write, _MOST_WAITING, lambda job: not job)
        if last and last.last_id < patient_id:
            self._writer.put(last := None)
        self._before = last  # Until the first sample tells how long the monitor was off.
        self._end = 0.0

    def take(self, record: Record) -> None:
        if record["event"] == "new_patient":
            self._open, self._before, self._end = None, None, 0.0
            self._writer.put(None)
        self._last_id, state = record["id"], self._bed.alarms.state()
        words = [one["condition"] for one in state["alarms"] if one["active"]]
        words += ["standby"] * (state["status"] == "standby")
        if self._open and words != self._words:
            chunk, values = self._open
            chunk.states.append((len(values) // len(chunk.channels), words))
        self._words = words

    def take_samples(self, values: "array[float] | int") -> None:
        channels, rate = self._bed.channels, self._bed.recent.rate
        if self._open and (self._open[0].channels, self._open[0].rate) != (channels, rate):
            self._save()
        most = chunks.MOST_VALUES // len(channels) * len(channels)
        if isinstance(values, int):
            if values * len(channels) > most:
                self._save()
                self._end += values / rate
                return
            values = array("d", [math.nan]) * (values * len(channels))
        while values:
            _, held = self._open or self._begin()
            room = most - len(held)
            held += values[:room]
            values = values[room:]
            if len(held) == most:
                self._save()

    def turn(self) -> None:
        self._note_time()
        if self._open and self._bed.clock.ticks() - self._opened_at >= SAVE_SECONDS:
            self._save()

    def close(self) -> None:
        self._save()
        self._writer.close(5.0)

    def chunks_between(self, earliest: int, latest: int) -> list[Chunk]:
        """At least all that hold these own times, saved or not. Safe from any thread."""
        paths, unsaved = chunks.files_in(self._folder), self._open
        starts = [chunks.numbers_in(path)[1] for path in paths]
        first = max(sum(start < earliest for start in starts) - 1, 0)
        wanted = paths[first : sum(start <= latest for start in starts) + 1]
        found = [chunk for path in wanted for chunk in chunks.read_chunks(path)]
        return found + ([unsaved[0].holding(unsaved[1][:])] if unsaved else [])

    def _begin(self) -> "tuple[Chunk, array[float]]":
        bed, holding = self._bed, self._bed.pipeline.timing.holding
        rate, hold, now = bed.recent.rate, holding.limit if holding else None, bed.clock.now()
        if before := self._before:
            self._before, self._end = None, before.end + max(now - before.own_time, 1 / rate)
        states = [(0, self._words)]
        chunk = Chunk(self._end, rate, 0, bed.channels, hold, time.time(), now, 0, states, [])
        self._open, self._opened_at, self._timed_length = (chunk, array("d")), bed.clock.ticks(), 0
        return self._open

    def _note_time(self) -> None:
        if self._open and len(self._open[1]) != self._timed_length:
            chunk, values = self._open
            self._open = chunk._replace(time=time.time(), own_time=self._bed.clock.now()), values
            self._timed_length = len(values)

    def _save(self) -> None:
        self._note_time()
        if self._open:
            (chunk, values), self._open = self._open, None
            self._end += len(values) // len(chunk.channels) / chunk.rate
            self._writer.put((chunk._replace(last_id=self._last_id), values))
        if self._writer.dropped:
            self._writer.dropped = 0
            self._bed.trouble(_NAME, "the disk is slow or full, and some of it was not saved")

    def _write(self, job: _Job) -> None:
        if job is None:
            self._remove_past(0)
            return
        chunk = job[0].holding(job[1])
        self._warn_of_wear(chunk)
        # Each run begins a file, so that it never writes after a chunk that was cut short.
        is_new = not os.path.isfile(self._path) or os.path.getsize(self._path) >= FILE_BYTES
        if is_new:
            self._start_file(chunk.own_time)
        with open(self._path, "ab") as stream:
            stream.write(chunk.encode())
            stream.flush()
            # A fast source fills many chunks in that time.
            if is_new or time.monotonic() - self._synced_at >= SAVE_SECONDS / 2:
                self._synced_at = time.monotonic()
                os.fsync(stream.fileno())

    def _warn_of_wear(self, chunk: Chunk) -> None:
        daily = sum(len(data) for _, data in chunk.columns) * 86400 * chunk.rate / chunk.samples
        if daily > _WEARING_BYTES_A_DAY and not self._has_warned:
            self._has_warned = True
            log.warning(
                "the recording writes %.0f GB a day, which wears out an SD card; "
                "--no-recording turns it off",
                daily / 1e9,
            )

    def _start_file(self, own_time: int) -> None:
        folder = os.path.join(self._folder, chunks.FOLDER)
        os.makedirs(folder, exist_ok=True)
        number = max(
            (chunks.numbers_in(one)[0] for one in chunks.files_in(self._folder)), default=0
        )
        self._remove_past(MOST_BYTES - FILE_BYTES - _LARGEST_CHUNK_BYTES)
        self._path = os.path.join(folder, chunks.file_name(number + 1, own_time))

    def _remove_past(self, room: int) -> None:
        for path in reversed(chunks.files_in(self._folder)):
            with suppress(FileNotFoundError):
                room -= (os.path.getsize(path) // _BLOCK_BYTES + 1) * _BLOCK_BYTES
                if room < 0:
                    os.remove(path)


def _last_chunk(folder: str) -> Chunk | None:
    for path in reversed(chunks.files_in(folder)):
        if found := list(chunks.read_chunks(path)):
            return found[-1]
    return None
