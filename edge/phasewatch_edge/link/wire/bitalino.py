"""The decoder of `bitalino`: the BITalino (r)evolution, started at 1000 Hz."""

from collections.abc import Iterator

from phasewatch_edge.link.wire.board import BoardDecoder, Reading, Step, counts
from phasewatch_edge.link.wire.messages import Layout

_SIZES = (3, 4, 6, 7, 8, 8)
_BITS = (10, 10, 10, 10, 6, 6)


def _remainder(value: int) -> int:
    for bit in range(11, 3, -1):
        if value >> bit & 1:
            value ^= 0x13 << (bit - 4)
    return value


# Modulo x^4 + x + 1, of a remainder so far followed by one more byte.
_REMAINDERS = bytes(map(_remainder, range(1 << 12)))


def layout_of(inputs: int) -> Layout:
    return Layout(counts("A", inputs, first=1), 1000.0, counter_wrap=16)


class BitalinoDecoder(BoardDecoder):
    """Reads the first so many `inputs`."""

    # There is no marker, and one misplaced frame in 16 passes the CRC.
    frames_to_lock = 6
    hint = "no BITalino frames came; check that the board is on and paired, and --baud"

    def __init__(self, inputs: int = 6) -> None:
        super().__init__()
        self._inputs, self._size = inputs, _SIZES[inputs - 1]
        self._own_layout = layout_of(inputs)
        self._fields = [
            (8 * self._size - 12 - sum(_BITS[: place + 1]), (1 << bits) - 1)
            for place, bits in enumerate(_BITS[:inputs])
        ]

    def _opening(self) -> Iterator[Step]:
        yield Step(b"\xff", 0.3)
        yield Step(b"\x07", 2.0, until=b"\n")
        if b"BITalino" in self._reply:
            self._restart()
        yield Step(b"\xc3", 0.1)
        yield Step(bytes([((1 << self._inputs) - 1) * 4 + 1]))

    def _size_at(self, at: int, last: bool) -> int:
        return self._size

    def _read(self, frame: bytearray) -> Reading | None:
        remainder = 0
        for byte in frame:
            remainder = _REMAINDERS[remainder << 8 | byte]
        if remainder:
            return None
        whole = int.from_bytes(frame, "little")
        values = [whole >> shift & mask for shift, mask in self._fields]
        return Reading(self._own_layout, frame[-1] >> 4, values)
