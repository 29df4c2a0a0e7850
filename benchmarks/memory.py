"""A process's memory, as Linux reports it."""

import ctypes
import gc
import os
from pathlib import Path


def resident_kilobytes(process: int | None = None, *, peak: bool = False) -> int:
    """Of this process, unless another is given."""
    status = Path(f"/proc/{process or os.getpid()}/status").read_text()
    return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0])


def held_kilobytes() -> int:
    """A simulator's large arrays come and go in this process; count only what is still held."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return resident_kilobytes()
