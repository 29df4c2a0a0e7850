"""The decoder of `chords`: Upside Down Labs' sketches for Arduino and other boards."""

import struct
from collections.abc import Iterator
from functools import cache

from phasewatch_edge.link.wire.board import BoardDecoder, Reading, Step, counts
from phasewatch_edge.link.wire.messages import Layout

_NAMES = {
    250.0: (b"UNO-R3", b"UNO-CLONE", b"GENUINO-UNO", b"NANO-CL", b"MEGA-2560"),
    500.0: (b"UNO-R4", b"GIGA-R1", b"RPI-PICO", b"NPG-LITE", b"STM32", b"ESP32"),
}
KNOWN_WIDTHS = (6, 3, 8, 16)
_SIZES = range(6, 38, 2)  # 1 to 16 channels.
# Older sketches take a command only after a second of silence.
_COMMAND_SECONDS = 1.2


class ChordsDecoder(BoardDecoder):
    marker = b"\xc7\x7c"
    hint = "no Chords packets came; check the sketch, and any --baud"

    def __init__(self) -> None:
        super().__init__()
        self._rate: float | None = None

    def _opening(self) -> Iterator[Step]:
        yield Step(b"", 0.2)
        if self._reply:  # It was left streaming.
            yield Step(b"STOP\n", _COMMAND_SECONDS)
        for _ in range(3):  # Opening the port resets many boards, which then miss the first.
            yield Step(b"WHORU\n", _COMMAND_SECONDS + 0.3, until=b"\r\n")
            if self._is_answered():
                break
        for rate, names in _NAMES.items():
            if any(name in self._reply for name in names):
                self._rate = rate
                self._restart()
        yield Step(b"START\n")

    def _size_at(self, at: int, last: bool) -> int:
        if self._locked and self._layout:
            return 2 * len(self._layout.channels) + 4
        # One name stands for boards of different widths, so go by the spacing of the markers.
        left = len(self._buffer) - at
        for size in _SIZES:
            if left < size + 2:
                return size if last else size + 2
            if self._buffer.startswith(b"\x01" + self.marker, at + size - 1):
                return size
        return 0

    def _read(self, frame: bytearray) -> Reading | None:
        if frame[-1] != 1:
            return None
        width = len(frame) // 2 - 2
        values = struct.unpack_from(f">{width}H", frame, 3)
        return Reading(layout_of(width, self._rate), frame[2], values)


@cache
def layout_of(width: int, rate: float | None) -> Layout:
    return Layout(counts("ch", width), rate, counter_wrap=256, rate_is_assumed=True)
