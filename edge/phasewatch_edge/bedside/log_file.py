"""The alarm log on disk: JSON lines, appended whole or not at all, in a few rotating files."""

import contextlib
import fcntl
import json
import os

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import CONDITIONS

VERSION = 1
MOST_BYTES = 1 << 20
OLD_FILES = 4


class LogFile:
    """A `log` line opens each file and follows each change of the latched alarms, which it lists.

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
            raise InputError(f"another monitor logs to {folder}; give each its own --log") from None
        self.latched: list[Record] = []
        self.last_id = 0
        for age in (1, 0):
            self._recall(self._path(age))

    def append(self, record: Record, latched: list[Record]) -> None:
        path = self._path(0)
        if os.path.isfile(path) and os.path.getsize(path) >= MOST_BYTES:
            for age in reversed(range(OLD_FILES)):
                with contextlib.suppress(FileNotFoundError):
                    os.replace(self._path(age), self._path(age + 1))
        with open(path, "a+b", buffering=0) as stream:
            size = self._whole_lines(stream.fileno())
            lines = [] if size else [_heading(self.latched)]
            lines += [record] if latched == self.latched else [record, _heading(latched)]
            data = "".join(f"{json.dumps(line)}\n" for line in lines).encode()
            try:
                while data:
                    data = data[stream.write(data) :]
            except OSError:
                with contextlib.suppress(OSError):
                    stream.truncate(size)
                raise
        self.latched = latched

    def sync(self) -> None:
        with contextlib.suppress(FileNotFoundError), open(self._path(0), "rb") as stream:
            os.fsync(stream.fileno())
        os.fsync(self._lock)

    def close(self) -> None:
        os.close(self._lock)

    def _path(self, age: int) -> str:
        return os.path.join(self._folder, f"alarms.{age}.jsonl" if age else "alarms.jsonl")

    @staticmethod
    def _whole_lines(descriptor: int) -> int:
        """Cut off the half line that a power cut may have left, and give the size."""
        size = os.fstat(descriptor).st_size
        if size and os.pread(descriptor, 1, size - 1) != b"\n":
            size = os.pread(descriptor, size, 0).rfind(b"\n") + 1
            os.ftruncate(descriptor, size)
        return size

    def _recall(self, path: str) -> None:
        if not os.path.isfile(path):
            return
        with open(path, "rb") as stream:
            for line in stream:
                with contextlib.suppress(json.JSONDecodeError, UnicodeError, KeyError, TypeError):
                    self._recall_line(json.loads(line), path)

    def _recall_line(self, record: Record, path: str) -> None:
        if record["event"] == "log":
            if record["version"] > VERSION:
                raise InputError(
                    f"{path} is from a newer phasewatch; upgrade, or use another --log"
                )
            self.latched = [one for one in record["latched"] if _is_alarm(one)]
        elif isinstance(record["id"], int):
            self.last_id = max(self.last_id, record["id"])


def _heading(latched: list[Record]) -> Record:
    return {"event": "log", "version": VERSION, "latched": latched}


def _is_alarm(record: Record) -> bool:
    is_whole = isinstance(record["id"], int) and isinstance(record["time"], str)
    return is_whole and record["condition"] in CONDITIONS and record["priority"] == "high"
