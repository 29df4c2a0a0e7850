"""The decoder of `protocentral`: the ECG in OpenView frames, and a HealthyPi's pulse."""

import struct

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.board import BoardDecoder, Reading
from phasewatch_edge.link.wire.messages import Decoded, Layout, LeadOff

_HEADER = struct.Struct("<2xHB")
_ECG, _PPG = Channel("ECG", "counts"), Channel("PPG", "counts")
_ADS1292R, _MAX30003, _BATCHED = (Layout((_ECG,), 125.0, rate_is_assumed=True) for _ in range(3))
_HEALTHYPI = Layout((_ECG, _PPG), 128.0, rate_is_assumed=True)
# Only the payload's length and type tell the boards apart. Each has its ECG first.
_KINDS = {
    (8, 2): (_ADS1292R, "<h"),
    (9, 2): (_ADS1292R, "<h"),
    (20, 2): (_ADS1292R, "<h"),
    (12, 2): (_MAX30003, "<i"),
    (22, 2): (_HEALTHYPI, "<i9xi"),
    (50, 3): (_BATCHED, "<8i"),
    (19, 4): (_BATCHED, ""),
}
# A loose lead makes an ADS1292R send 0, which a live signal also passes through.
_LEAD_OFF_ZEROS = 50
_MOST_VOTES = 8


class _Max30003Packing:
    """Two libraries send the same frame. The older one never sets bits 2 to 15 of its word.

    Words vote, so that one damaged frame cannot change the reading. A stuck one has no say.
    """

    def __init__(self) -> None:
        self._votes_for_newer = self._last = 0

    def sample(self, word: int) -> int:
        if word != self._last:
            votes = self._votes_for_newer + (1 if word & 0xFFFC else -1)
            self._votes_for_newer, self._last = max(-_MOST_VOTES, min(votes, _MOST_VOTES)), word
        return word >> 6 if self._votes_for_newer > 0 else 4 * (word >> 16) + (word & 3)


class ProtocentralDecoder(BoardDecoder):
    marker = b"\x0a\xfa"
    hint = "these are not OpenView frames; check the sketch, and any --baud"

    def connected(self, *, midway: bool) -> None:
        super().connected(midway=midway)
        self._zeros = self._unknown_length = 0
        self._packing = _Max30003Packing()

    def advice(self) -> str:
        return self.near_miss or super().advice()

    @property
    def near_miss(self) -> str:
        if self.recognised or not self._unknown_length:
            return ""
        return (
            f"these are OpenView frames with an unknown payload length, {self._unknown_length}; "
            "use the vendor's OpenView sketch, or one that prints numbers"
        )

    def disconnected(self) -> list[Decoded]:
        messages = super().disconnected()
        self._release_zeros()
        messages[-1:-1], self._messages = self._messages, []
        return messages

    def _size_at(self, at: int, last: bool) -> int:
        if len(self._buffer) < at + _HEADER.size:
            return _HEADER.size
        kind = _HEADER.unpack_from(self._buffer, at)
        if kind in _KINDS:
            return int(kind[0]) + 7
        if self._buffer.startswith(b"\x0b" + self.marker, at + kind[0] + 6):
            self._unknown_length = kind[0]
        return 0

    def _read(self, frame: bytearray) -> Reading | None:
        if frame[-1] != 0x0B:
            return None
        layout, form = _KINDS[_HEADER.unpack_from(frame)]
        values = struct.unpack_from(form, frame, _HEADER.size)
        if layout is _HEALTHYPI:
            # It sends the infrared light that gets through, which falls as a pulse rises.
            values = (values[0], -values[1])
        return Reading(layout, 0, values)

    def _lock(self, first: Reading, size: int) -> None:
        if self._zeros < _LEAD_OFF_ZEROS:
            self._release_zeros()
        super()._lock(first, size)

    def _emit(self, reading: Reading) -> None:
        if reading.layout is _MAX30003:
            reading = reading._replace(values=(self._packing.sample(int(reading.values[0])),))
        if reading.layout is not _ADS1292R or reading.values[0]:
            self._release_zeros()
            super()._emit(reading)
            return
        self._zeros += 1
        if self._zeros >= _LEAD_OFF_ZEROS:
            self._messages.append(LeadOff(self._zeros if self._zeros == _LEAD_OFF_ZEROS else 1))

    def _release_zeros(self) -> None:
        if 0 < self._zeros < _LEAD_OFF_ZEROS:
            super()._emit(Reading(_ADS1292R, 0, [0.0] * self._zeros))
        self._zeros = 0
