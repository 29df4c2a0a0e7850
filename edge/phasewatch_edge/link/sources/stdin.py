"""Standard input as a source."""

import os
import sys

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.base import Source, read_ready


class StandardInput(Source):
    name = "standard input"
    reopens = False
    is_live = False

    def open(self) -> None:
        if sys.stdin is None or os.name != "posix":
            raise InputError("standard input cannot be watched here; use a serial port or TCP")

    def read(self) -> bytes:
        descriptor = sys.stdin.fileno()
        return read_ready(descriptor, lambda size: os.read(descriptor, size))

    def close(self) -> None:
        """Standard input belongs to the process, and stays open."""
