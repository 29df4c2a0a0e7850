"""The alarm log on disk: JSON lines, appended whole or not at all, in a few rotating files."""

import contextlib
import fcntl
import json
import os

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.log.reading import OLD_FILES, VERSION, log_path, read_records
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import RHYTHM_CONDITIONS

MOST_BYTES = 1 << 20
_MOST_RECALLED = 400


class LogFile:
    """A `log` line opens each file and each run, and follows each change of the latched alarms.

    It goes out in the same write as the event that caused it, so the two cannot disagree.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        os.makedirs(folder, exist_ok=True)
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise UnavailableError(
                f"another monitor logs to {folder}; give each its own --log"
            ) from None
        self.latched: list[Record] = []
        self.on: list[Record] = []  # The high alarm that has not ended, if there is one.
        self.run: Record = {}  # The bed, and how the monitor started.
        self.last_id, self.last_dated = 0, Record()
        self.patient_id = 0  # That of the latest `new_patient`.
        self.earlier: list[Record] = []  # The present patient's latest alarms and limits.
        try:
            for record in read_records(folder, (1, 0)):
                self._recall(record)
        except BaseException:
            self.close()
            raise

    def append(self, record: Record, latched: list[Record]) -> None:
        """An empty record marks the start of a run."""
        path, on = log_path(self._folder, 0), self._after(record)
        if os.path.isfile(path) and os.path.getsize(path) >= MOST_BYTES:
            for age in reversed(range(OLD_FILES)):
                with contextlib.suppress(FileNotFoundError):
                    os.replace(log_path(self._folder, age), log_path(self._folder, age + 1))
        with open(path, "a+b", buffering=0) as stream:
            size = self._whole_lines(stream.fileno())
            lines = [] if size and record else [self._heading(self.latched, self.on)]
            lines += [record] if record else []
            lines += [] if latched == self.latched else [self._heading(latched, on)]
            data = "".join(f"{json.dumps(line)}\n" for line in lines).encode()
            try:
                while data:
                    data = data[stream.write(data) :]
            except OSError:
                with contextlib.suppress(OSError):
                    stream.truncate(size)
                raise
        self.latched, self.on = latched, on

    def sync(self) -> None:
        with (
            contextlib.suppress(FileNotFoundError),
            open(log_path(self._folder, 0), "rb") as stream,
        ):
            os.fsync(stream.fileno())
        os.fsync(self._lock)

    def close(self) -> None:
        os.close(self._lock)

    @staticmethod
    def _whole_lines(descriptor: int) -> int:
        """Cut off the half line that a power cut may have left, and give the size."""
        size = os.fstat(descriptor).st_size
        if size and os.pread(descriptor, 1, size - 1) != b"\n":
            size = os.pread(descriptor, size, 0).rfind(b"\n") + 1
            os.ftruncate(descriptor, size)
        return size

    def _recall(self, record: Record) -> None:
        if record["event"] == "log":
            self.latched = [one for one in record["latched"] if one.get("priority") == "high"]
            self.on, start = record.get("on", self.on), record.get("start")
            if start and start != self.run.get("start"):
                self.run, self.last_dated = {"start": start}, start
            return
        self.on, self.last_id = self._after(record), max(self.last_id, record["id"])
        self.last_dated = record
        if record["event"] == "new_patient":
            self.earlier, self.patient_id = [], record["id"]
        elif record["event"] in ("alarm", "limits"):
            self.earlier.append(record)
            if len(self.earlier) > 2 * _MOST_RECALLED:
                limits = [one for one in self.earlier[:_MOST_RECALLED] if one["event"] == "limits"]
                self.earlier[:_MOST_RECALLED] = limits[-1:]

    def _after(self, record: Record) -> list[Record]:
        """What is on after a record. All high alarms are rhythm alarms, so at most one is."""
        if record.get("event") == "alarm" and record["condition"] in RHYTHM_CONDITIONS:
            if record["state"] == "raised":
                return [record] if record["priority"] == "high" else []
            return self.on if record.get("replaced_by") else []
        return [] if record.get("event") == "new_patient" else self.on

    def _heading(self, latched: list[Record], on: list[Record]) -> Record:
        return {"event": "log", "version": VERSION, "latched": latched, "on": on} | self.run
