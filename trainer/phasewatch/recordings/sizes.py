"""How far a file may unpack. Readers ask before they unpack it, with the size in its header."""

import os
from pathlib import Path

from phasewatch.recordings.source import MAX_BYTES
from phasewatch_edge.errors import InputError

_MEMORY = 1_000_000_000
# A recorded signal packs about tenfold at best, so size alone refuses no real file.
_GROWTH = 100
_DEFLATE_GROWTH = 1032  # The most that the method can reach.
_REMEDY = "split it, or convert it to EDF or .npy"


def memory_limit(file_size: int) -> int:
    return _MEMORY + _GROWTH * file_size


def check_values(path: Path, count: int) -> None:
    """For values that are read a block at a time, at 8 bytes each."""
    if count > (limit := (MAX_BYTES + _GROWTH * path.stat().st_size) // 8):
        raise InputError(
            f"it holds {count:,} values, and the limit for a file of its size is {limit:,}; "
            f"{_REMEDY}"
        )


def check_memory(path: Path, size: int, what: str = "it", remedy: str = _REMEDY) -> None:
    """For what a library loads whole."""
    if size > (limit := memory_limit(path.stat().st_size)):
        raise InputError(
            f"{what} unpacks to {size / 1e9:,.2f} GB, and the limit for a file of its size is "
            f"{limit / 1e9:,.2f} GB; {remedy}"
        )


def gzip_size(path: Path) -> int:
    """The least that a whole gzip file unpacks to: its trailer counts modulo 4 GiB. 0 if none."""
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b" or (packed := file.seek(0, os.SEEK_END)) < 4:
            return 0
        file.seek(packed - 4)
        size = int.from_bytes(file.read(), "little")
    return size if size <= _DEFLATE_GROWTH * packed else 0
