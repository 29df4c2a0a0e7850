"""Standard input as a source."""

import os
import sys

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.base import read_ready


class StandardInput:
    name = "standard input"
    opens_midway = False
    reopens = False
    is_live = False

    def open(self) -> None:
        if sys.stdin is None or os.name != "posix":
            raise InputError("standard input cannot be watched here; use a serial port or TCP")

    def read(self) -> bytes:
        descriptor = sys.stdin.fileno()
        return read_ready(descriptor, lambda size: os.read(descriptor, size))

    def write(self, data: bytes) -> None:
        """Nothing listens."""

    def close(self) -> None:
        """Standard input belongs to the process, and stays open."""
