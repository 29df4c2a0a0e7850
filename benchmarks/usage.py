"""A process's memory, CPU time and writes, as Linux reports them."""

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


def cpu_seconds(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def written_bytes() -> int:
    """All that this process has handed to the system to write."""
    return int(Path("/proc/self/io").read_text().partition("wchar:")[2].split()[0])
