"""The decoder of `framed`: follows a stream's sequence numbers, and so knows what it lost."""

import math
from array import array

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire.frames import (
    INT16,
    MISSING_INT16,
    SEQUENCE_MODULUS,
    Descriptor,
    Frame,
    FrameFinder,
    Kind,
)
from phasewatch_edge.link.wire.messages import (
    Decoded,
    End,
    Gap,
    Layout,
    LeadOff,
    Note,
    Samples,
    Start,
    printable,
)


class _Stream:
    def __init__(self, number: int, descriptor: Descriptor, expected: int) -> None:
        self.id, self.descriptor, self.expected = number, descriptor, expected
        self.announced = self.ended = False
        self.sample_size = len(descriptor.channels) * array(descriptor.encoding).itemsize

    def ahead(self, frame: Frame) -> int:
        """Samples between the one expected and this frame; negative for a frame from the past."""
        half = SEQUENCE_MODULUS // 2
        return (frame.sequence - self.expected + half) % SEQUENCE_MODULUS - half


class FramedDecoder:
    def __init__(self) -> None:
        self._finder = FrameFinder()
        self._stream: _Stream | None = None
        self._first_undescribed: Frame | None = None
        self._refusal = ""

    @property
    def recognised(self) -> bool:
        """Whether this connection has carried the header of a frame."""
        return self._finder.saw_header

    def connected(self, *, midway: bool) -> None:
        self._finder = FrameFinder()
        self._first_undescribed = None
        self._refusal = ""
        if self._stream:
            self._stream.announced = False

    def commands(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes, *, last: bool = False) -> list[Decoded]:
        messages = []
        for frame in self._finder.feed(data, last=last):
            messages += self._read(frame)
        return messages

    def disconnected(self) -> list[Decoded]:
        return self.feed(b"", last=True)

    def advice(self) -> str:
        if self._stream and self._stream.announced:
            return ""
        if self._refusal:
            return self._refusal
        if self.recognised:
            return "these are frames, but no intact descriptor came; check the cable and the sender"
        return "these are not frames; check --baud, or try --protocol text"

    def _read(self, frame: Frame) -> list[Decoded]:
        messages = self._describe(frame) if frame.kind == Kind.DESCRIPTOR else []
        stream = self._stream
        if stream is None or stream.id != frame.stream:
            self._first_undescribed = self._first_undescribed or frame
            return messages
        lost = stream.ahead(frame)
        if lost < 0 or stream.ended:
            return messages
        descriptor = stream.descriptor
        if not stream.announced:
            stream.announced = True
            messages.append(Layout(descriptor.channels, descriptor.rate, descriptor.speed))
        if lost:
            stream.expected += lost
            messages.append(Gap(lost))
        count, excess = divmod(len(frame.payload), stream.sample_size)
        if frame.kind == Kind.SAMPLES and count and not excess:
            stream.expected += count
            messages.append(Samples(_values(descriptor, frame.payload)))
        elif frame.kind == Kind.LEAD_OFF and len(frame.payload) == 2 and any(frame.payload):
            count = int.from_bytes(frame.payload, "little")
            stream.expected += count
            messages.append(LeadOff(count))
        elif frame.kind == Kind.NOTE:
            messages.append(Note(printable(frame.payload)))
        elif frame.kind == Kind.END:
            stream.ended = True
            messages.append(End())
        return messages

    def _describe(self, frame: Frame) -> list[Decoded]:
        try:
            descriptor = Descriptor.unpack(frame.payload)
        except InputError as error:
            self._refusal = str(error)
            self._stream = None
            return []
        if self._continues(frame, descriptor):
            return []
        # Samples that came before the very first descriptor could not be read: they are lost.
        # Those before a later one fall in the time between the two streams.
        first = self._first_undescribed
        stream = _Stream(frame.stream, descriptor, frame.sequence)
        if self._stream is None and first and first.stream == stream.id and stream.ahead(first) < 0:
            stream.expected = first.sequence
        self._stream = stream
        return [Start()]

    def _continues(self, frame: Frame, descriptor: Descriptor) -> bool:
        stream = self._stream
        if (
            not stream
            or stream.ended
            or (stream.id, stream.descriptor) != (frame.stream, descriptor)
        ):
            return False
        # Up to a second back is a repeated frame. Further back, a sender with a fixed id rebooted.
        return -stream.ahead(frame) <= max(1, descriptor.rate)


def _values(descriptor: Descriptor, payload: bytes) -> "array[float]":
    """Every processor that runs this is little-endian, as the payload is."""
    sent: array[float] = array(descriptor.encoding, payload)
    if descriptor.encoding != INT16 and math.isfinite(sum(sent)):
        return array("d", sent)
    values, width = array("d"), len(descriptor.channels)
    for value in sent:
        if descriptor.encoding == INT16:
            gain, offset = descriptor.scales[len(values) % width]
            value = math.nan if value == MISSING_INT16 else (value - offset) / gain
        values.append(value if -math.inf < value < math.inf else math.nan)
    return values
