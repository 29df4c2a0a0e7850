"""A process's memory, as Linux reports it."""

import os
from pathlib import Path


def resident_kilobytes(process: int | None = None, *, peak: bool = False) -> int:
    """Of this process, unless another is given."""
    status = Path(f"/proc/{process or os.getpid()}/status").read_text()
    return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0])
