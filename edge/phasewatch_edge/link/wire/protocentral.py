"""The decoder of `protocentral`: the ECG in OpenView frames, and a HealthyPi's pulse."""

import struct

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.board import BoardDecoder, Reading
from phasewatch_edge.link.wire.messages import Layout, LeadOff, Message

_HEADER = struct.Struct("<2xHB")
_ECG, _PPG = Channel("ECG", "counts"), Channel("PPG", "counts")
_ADS1292R, _MAX30003, _BATCHED = (Layout((_ECG,), 125.0, rate_is_assumed=True) for _ in range(3))
_HEALTHYPI = Layout((_ECG, _PPG), 128.0, rate_is_assumed=True)
# Only the payload's length and type tell the boards apart. Each has its ECG first.
_KINDS = {
    (8, 2): (_ADS1292R, "<h"),
    (9, 2): (_ADS1292R, "<h"),
    (12, 2): (_MAX30003, "<i"),
    (22, 2): (_HEALTHYPI, "<i9xi"),
    (50, 3): (_BATCHED, "<8i"),
    (19, 4): (_BATCHED, ""),
}
# The ADS1292R flags a loose lead by sending 0, which a live signal also passes through.
_LEAD_OFF_ZEROS = 50


class ProtocentralDecoder(BoardDecoder):
    marker = b"\x0a\xfa"
    hint = "these are not OpenView frames; check --baud (115200 for a HealthyPi) and the sketch"

    def connected(self, *, midway: bool) -> None:
        super().connected(midway=midway)
        self._zeros = 0

    def disconnected(self) -> list[Message]:
        messages = super().disconnected()
        self._release_zeros()
        messages[-1:-1], self._messages = self._messages, []
        return messages

    def _size_at(self, at: int, last: bool) -> int:
        if len(self._buffer) < at + _HEADER.size:
            return _HEADER.size
        kind = _HEADER.unpack_from(self._buffer, at)
        return kind[0] + 7 if kind in _KINDS else 0

    def _read(self, frame: bytearray) -> Reading | None:
        if frame[-1] != 0x0B:
            return None
        layout, form = _KINDS[_HEADER.unpack_from(frame)]
        values = struct.unpack_from(form, frame, _HEADER.size)
        if layout is _MAX30003:
            values = (4 * (values[0] >> 16) + (values[0] & 3),)
        elif layout is _HEALTHYPI:
            # It sends the infrared light that gets through, which falls as a pulse rises.
            values = (values[0], -values[1])
        return Reading(layout, 0, values)

    def _lock(self, first: Reading, size: int) -> None:
        if self._zeros < _LEAD_OFF_ZEROS:
            self._release_zeros()
        super()._lock(first, size)

    def _emit(self, reading: Reading) -> None:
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
