"""A recording as it is written: CSV that can be read at any moment."""

import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError

_SYNC_SECONDS = 2.0
# A longer gap is a jump in the time column, so that it cannot fill the disk.
_MOST_EMPTY_ROWS = 20_000


class CsvFile:
    """Never replaces a file, and leaves none behind if no sample came."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.samples = self.missing = 0
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path} already exists; give -o a new name") from None
        self._lines: list[str] = []
        self._size = 0
        self._synced_at = time.monotonic()

    def __enter__(self) -> "CsvFile":
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            self.flush(sync=True)
        if not self.samples:
            self.path.unlink(missing_ok=True)

    def begin(self, channels: Sequence[Channel], rate: float, hold: float | None = None) -> None:
        self._rate, self._width = rate, len(channels)
        headings = [_plain(c.name) + (f" ({_plain(c.unit)})" if c.unit else "") for c in channels]
        self._lines += [
            f"# sample rate: {rate:.15g} Hz\n",
            *([f"# held for up to {hold:.15g} s\n"] if hold else []),
            ",".join(["time (s)", *headings]) + "\n",
        ]

    def write(self, row: Sequence[float]) -> None:
        cells = ",".join(repr(value).removesuffix(".0") for value in row)
        self._lines.append(f"{self.samples / self._rate:.12g},{cells}\n")
        self.samples += 1
        self.missing += "nan" in cells

    def skip(self, count: int) -> None:
        empty = [float("nan")] * self._width
        if count > _MOST_EMPTY_ROWS:
            self.samples += count - 1
            self.missing += count - 1
            count = 1
        for _ in range(count):
            self.write(empty)

    def flush(self, *, sync: bool = False) -> None:
        data, self._lines = "".join(self._lines).encode(), []
        try:
            left = data
            while left:
                left = left[self._file.write(left) :]
            self._size += len(data)
            if sync or time.monotonic() - self._synced_at > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._size)  # Half a line would read as another number.
            raise InputError(
                f"cannot write {self.path} ({error.strerror}); make room. What it holds is intact"
            ) from None


def _plain(text: str) -> str:
    """The source chooses the names: keep out separators, escapes and spreadsheet formulas."""
    return re.sub(r"[^\w .%/°+-]", "_", text).lstrip("+- ")
