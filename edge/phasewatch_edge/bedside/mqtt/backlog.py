"""The records that the broker has not yet confirmed."""

import threading
import time
from collections import deque

from phasewatch_edge.bedside.alarms.table import Record


class Backlog:
    """Keeps order. Past `capacity` the oldest record goes, but those of high alarms go last."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._waiting: deque[tuple[Record, float]] = deque()
        self._lock = threading.Lock()
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, record: Record) -> bool:
        """False if a record had to be dropped."""
        with self._lock:
            self._waiting.append((record, time.monotonic()))
            if len(self._waiting) <= self._capacity:
                return True
            priorities = (one.get("priority") for one, _ in self._waiting)
            del self._waiting[next((at for at, p in enumerate(priorities) if p != "high"), 0)]
            self.dropped += 1
            return False

    def first(self) -> Record | None:
        """It stays until it is confirmed, so that a lost connection sends it again."""
        with self._lock:
            return self._waiting[0][0] if self._waiting else None

    def confirm(self, record: Record) -> None:
        with self._lock:
            if self._waiting and self._waiting[0][0] is record:
                self._waiting.popleft()

    def clear(self) -> None:
        with self._lock:
            self._waiting.clear()

    def longest_wait(self) -> float:
        with self._lock:
            return time.monotonic() - self._waiting[0][1] if self._waiting else 0.0
