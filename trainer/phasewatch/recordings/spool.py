"""Rows of numbers kept in a nameless temporary file, so that their count costs no memory."""

import tempfile
import threading
import weakref
from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.source import Floats
from phasewatch_edge.errors import InputError

Integers = NDArray[np.int64]

_HELD_BYTES = 1 << 20


class Spool:
    """Read by offset, not mapped, since mapped pages stay resident."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.rows = 0
        self._file = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        try:
            self._file.seek(self.rows * self.width * 8)
            self._file.write(np.ascontiguousarray(rows, np.float64).data if len(rows) else b"")
            self._file.flush()
        except OSError as error:
            raise no_room(error) from error
        self.rows += len(rows)

    def read(self, first: int, last: int) -> Floats:
        with self._lock:
            self._file.seek(first * self.width * 8)
            content = self._file.read((min(last, self.rows) - first) * self.width * 8)
        return np.frombuffer(content).reshape(-1, self.width)


class Numbering:
    """A number for each row. Only the rows where it does not rise by one take room."""

    def __init__(self) -> None:
        self.rows = 0
        self._jumps = Spool(2)  # A row, and its number.
        self._next: int | None = None

    def append(self, numbers: Integers) -> None:
        if not len(numbers):
            return
        if numbers[0] != self._next or (np.diff(numbers) != 1).any():
            jumps = np.append(0, np.flatnonzero(np.diff(numbers) != 1) + 1)
            self._jumps.append(np.column_stack([self.rows + jumps, numbers[jumps]]))
        self.rows, self._next = self.rows + len(numbers), int(numbers[-1]) + 1

    def read(self, first: int, last: int) -> Integers:
        low, high = (
            bisect_right(range(self._jumps.rows), row, key=lambda at: self._jump(at)[0])
            for row in (first, last)
        )
        rows, numbers = self._jumps.read(low - 1, high).astype(np.int64).T
        if len(rows) == 1:
            return np.arange(first + numbers[0] - rows[0], last + numbers[0] - rows[0])
        lengths = np.diff(np.maximum(rows, first), append=last)
        return np.asarray(np.arange(first, last) + np.repeat(numbers - rows, lengths))

    def rows_below(self, number: int) -> int:
        """For numbers that rise."""
        at = bisect_left(range(self._jumps.rows), number, key=lambda at: self._jump(at)[1])
        if not at:
            return 0
        row, own = self._jump(at - 1)
        return min(row + number - own, self._jump(at)[0] if at < self._jumps.rows else self.rows)

    def _jump(self, at: int) -> tuple[int, int]:
        row, number = self._jumps.read(at, at + 1)[0]
        return int(row), int(number)


def no_room(error: OSError) -> InputError:
    return InputError(
        f"cannot write a temporary file ({error.strerror}); set TMPDIR to a folder with room"
    )
