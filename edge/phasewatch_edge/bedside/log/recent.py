"""The last stretch of the signal, for the page and for the clips of alarms."""

import math
import threading
from array import array
from collections import deque

from phasewatch_edge.channels import Channel

_MOST_VALUES = 1 << 20
_MOST_WARM_UP_VALUES = 100_000  # A source waits while a new model runs over them.


class Recent:
    """Samples are numbered as in events. Safe to read from any thread."""

    def __init__(self, channels: tuple[Channel, ...], rate: float, end: int = 0) -> None:
        self.channels, self.rate, self.end = channels, rate, end
        # The samples kept around an alarm: 30 s before and 10 s after, within reason.
        self.after = max(10, min(math.ceil(10 * rate), _MOST_VALUES // 4 // len(channels)))
        self.before = 3 * self.after
        self.spare = self.after // 50  # So many more may come before a reader's next look.
        self._blocks: deque[tuple[int, array[float]]] = deque()
        self._lock = threading.Lock()

    def add(self, values: "array[float] | int") -> None:
        """Whole samples, or the length of a gap. The newest block is kept, however long."""
        width, oldest = len(self.channels), self.end - self.before - self.after - self.spare
        with self._lock:
            while self._blocks and self._blocks[0][0] + len(self._blocks[0][1]) // width < oldest:
                self._blocks.popleft()
            if isinstance(values, int):
                self.end += values
            else:
                self._blocks.append((self.end, values))
                self.end += len(values) // width

    def latest(self) -> list[float]:
        """The newest sample that came. A value is NaN if it was missing."""
        with self._lock:
            values = self._blocks[-1][1] if self._blocks else [math.nan] * len(self.channels)
            return list(values[-len(self.channels) :])

    def kept(self) -> "array[float]":
        """For a new model to warm up on: at most a clip's length of what is still held."""
        length = min(self.before + self.after, _MOST_WARM_UP_VALUES // len(self.channels))
        with self._lock:
            first = self._blocks[0][0] if self._blocks else self.end
        return self.window(max(first, self.end - length), self.end)

    def window(self, start: int, stop: int) -> "array[float]":
        """Interleaved samples, NaN where they are missing or no longer kept."""
        width = len(self.channels)
        result = array("d", [math.nan]) * (max(stop - start, 0) * width)
        with self._lock:
            for first, values in reversed(self._blocks):
                low, high = max(first, start), min(first + len(values) // width, stop)
                if low < high:
                    part = values[(low - first) * width : (high - first) * width]
                    result[(low - start) * width : (high - start) * width] = part
                if first <= start:
                    break
        return result
