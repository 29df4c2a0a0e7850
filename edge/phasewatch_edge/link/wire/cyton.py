"""The decoder of `cyton`: OpenBCI's board, with or without the Daisy."""

import struct
from collections.abc import Iterator

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.board import BoardDecoder, Reading, Step
from phasewatch_edge.link.wire.messages import Layout

# At the gain of 24, which the reset restores.
MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1)
_SIZE = 33
_VALUES = struct.Struct(">2x" + "bH" * 8)
_CHANNELS = tuple(Channel(f"EXG Channel {index}", "uV") for index in range(16))
ALONE = Layout(_CHANNELS[:8], 250.0, counter_wrap=256)
WITH_DAISY = Layout(_CHANNELS, 125.0, counter_wrap=128)


class CytonDecoder(BoardDecoder):
    marker = b"\xa0"
    hint = "no Cyton packets came; check that the board is on, and that --baud is 115200"

    def __init__(self) -> None:
        super().__init__()
        self._has_daisy = False

    def _opening(self) -> Iterator[Step]:
        yield Step(b"s", 0.3)
        yield Step(b"v", 3.5, until=b"$$$")
        if b"Failure" in self._reply:  # The dongle, answering for a board that is off.
            return
        if b"$$$" in self._reply:
            self._has_daisy = b"On Daisy" in self._reply
            self._restart()
        yield Step(b"b")

    def _size_at(self, at: int, last: bool) -> int:
        return 2 * _SIZE if self._has_daisy else _SIZE

    def _read(self, frame: bytearray) -> Reading | None:
        if frame[_SIZE - 1] >> 4 != 0xC:
            return None
        counter = frame[1]
        if not self._has_daisy:
            return Reading(ALONE, counter, _microvolts(frame, 0))
        # An odd packet has the board's channels, and the even one after it the Daisy's.
        is_pair = counter % 2 and frame[_SIZE : _SIZE + 2] == bytes([0xA0, (counter + 1) % 256])
        if not is_pair or frame[-1] >> 4 != 0xC:
            return None
        return Reading(WITH_DAISY, counter // 2, _microvolts(frame, 0) + _microvolts(frame, _SIZE))


def _microvolts(frame: bytearray, at: int) -> list[float]:
    parts = iter(_VALUES.unpack_from(frame, at))
    return [(high * 65536 + next(parts)) * MICROVOLTS_A_COUNT for high in parts]
