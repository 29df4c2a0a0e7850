"""Has the kernel read a stream of plain numbers itself, at one call a turn."""

import ctypes
from array import array
from functools import partial

from phasewatch_edge.engine.loader import Kernel
from phasewatch_edge.engine.state.pipeline import LINES, MOST_LINES, TEXT_TAKEN, TRACE_LENGTH


class Skimmer:
    """Call `step(text, len(text), room)` as a text grows, until that is not 0. Then `finish`.

    A step over 0 stopped at a sample that changed a condition, and one under 0 at an odd line.
    """

    def __init__(self, kernel: Kernel, address: int, counts: "memoryview[float]") -> None:
        self._values, self._counts = array("d", [0.0]) * MOST_LINES, counts
        self.room = ctypes.c_void_p(self._values.buffer_info()[0])
        self.step = partial(kernel, ctypes.c_void_p(address), ctypes.c_int32(LINES))

    def finish(self) -> "tuple[array[float], int]":
        """The samples that the kernel has had, and the bytes of text that they took."""
        counts = self._counts
        found = self._values[: int(counts[TRACE_LENGTH])], int(counts[TEXT_TAKEN])
        counts[TRACE_LENGTH] = counts[TEXT_TAKEN] = 0.0
        return found
