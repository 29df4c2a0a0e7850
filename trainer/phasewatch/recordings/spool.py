"""Rows of numbers kept in a nameless temporary file, so that their count costs no memory."""

import tempfile
import threading
import weakref

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch_edge.errors import InputError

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
            self._file.write(rows.astype(np.float64, copy=False).tobytes())
            self._file.flush()
        except OSError as error:
            raise no_room(error) from error
        self.rows += len(rows)

    def read(self, first: int, last: int) -> Floats:
        with self._lock:
            self._file.seek(first * self.width * 8)
            content = self._file.read((min(last, self.rows) - first) * self.width * 8)
        return np.frombuffer(content).reshape(-1, self.width)


def no_room(error: OSError) -> InputError:
    return InputError(
        f"cannot write a temporary file ({error.strerror}); set TMPDIR to a folder with room"
    )
