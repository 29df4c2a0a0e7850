"""Writes each event to the log before anyone else hears of it."""

import threading
import time
from collections import deque

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.clips import clip_name
from phasewatch_edge.bedside.delivery import Delivery
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.bedside.log_file import LogFile
from phasewatch_edge.bedside.log_reading import is_raise

# A write to the cache takes microseconds. A disk that needs longer is not waited for again.
_WRITE_SECONDS = 0.3
_RETRY_SECONDS = 5.0
_MOST_WAITING = 1000


class AlarmLog(Output):
    """Must be the desk's first output. What a full disk refuses is written once there is room."""

    def __init__(self, desk: Desk, folder: str) -> None:
        self._desk, self._file = desk, LogFile(folder)
        desk.restore(self._file.latched, self._file.last_id, self._file.earlier)
        self._waiting: deque[tuple[Record, list[Record]]] = deque(maxlen=_MOST_WAITING)
        self._writer = Delivery(self._write, self._fail, capacity=_MOST_WAITING)
        # On a thread of its own, since syncing an SD card can take seconds.
        self._syncer: Delivery[None] = Delivery(lambda _: self._file.sync(), self._fail, capacity=1)
        self._last_write = threading.Event()
        self._last_write.set()
        self._retry_at = 0.0

    def take(self, record: Record) -> None:
        if is_raise(record):
            start = max(record["sample"] - self._desk.recent.before, 0)
            record = record | {"clip": f"clips/{clip_name(record)}", "clip_start": start}
        is_keeping_up, self._last_write = self._last_write.is_set(), threading.Event()
        self._writer.put(((record, self._desk.latched()), self._last_write))
        if is_keeping_up and not self._last_write.wait(_WRITE_SECONDS):
            self._desk.trouble("alarm log", "the disk is slow or stuck")

    def turn(self) -> None:
        if self._waiting and self._last_write.is_set() and time.monotonic() > self._retry_at:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            self._writer.put((None, threading.Event()))

    def close(self) -> None:
        self._writer.put((None, threading.Event()))
        if self._writer.close(2.0) and self._syncer.close(5.0):
            self._file.close()

    def _write(self, job: tuple[tuple[Record, list[Record]] | None, threading.Event]) -> None:
        entry, done = job
        if entry:
            self._waiting.append(entry)
        try:
            while self._waiting:
                self._file.append(*self._waiting[0])
                self._waiting.popleft()
                self._syncer.put(None)
            self._desk.trouble("alarm log", None)
        finally:
            done.set()

    def _fail(self, error: Exception) -> None:
        self._desk.trouble("alarm log", f"cannot write ({getattr(error, 'strerror', error)})")
