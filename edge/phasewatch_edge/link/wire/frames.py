"""The bytes of the `framed` protocol, for both ends of the wire. See docs/streaming.md."""

import math
import struct
from binascii import crc32, crc_hqx
from enum import IntEnum
from typing import NamedTuple

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS, check_rate

SYNC = b"\xf7\x9c"
VERSION = 1
MAX_PAYLOAD = 32768
MIN_SPEED = 0.001
SEQUENCE_MODULUS = 1 << 32
MISSING_INT16 = -32768

_HEADER = struct.Struct("<2sBHII")  # sync, type, payload length, stream, sequence
_HEADER_SIZE = _HEADER.size + 2
_CRC_SIZE = 4
_STREAM = struct.Struct("<BcHdd")  # version, encoding, channels, rate, speed
_SCALE = struct.Struct("<ddBB")  # gain, offset, length of name, length of unit

# Sample encodings, by their `struct` codes.
INT16, FLOAT32, FLOAT64 = "h", "f", "d"


class Kind(IntEnum):
    DESCRIPTOR = 1
    SAMPLES = 2
    END = 3
    LEAD_OFF = 4


class Frame(NamedTuple):
    """`sequence` is the number of samples that the stream held before this frame."""

    kind: int
    stream: int
    sequence: int
    payload: bytes = b""

    def pack(self) -> bytes:
        sequence = self.sequence % SEQUENCE_MODULUS
        header = _HEADER.pack(SYNC, self.kind, len(self.payload), self.stream, sequence)
        body = header + _header_check(header) + self.payload
        return body + _frame_check(body)


class Scale(NamedTuple):
    """An int16 count stands for the value (count - offset) / gain."""

    gain: float = 1.0
    offset: float = 0.0


class Descriptor(NamedTuple):
    rate: float
    speed: float
    encoding: str
    channels: tuple[Channel, ...]
    scales: tuple[Scale, ...]

    def checked(self) -> "Descriptor":
        check_rate(self.rate)
        if not self.speed >= MIN_SPEED:
            raise InputError(f"a speed of {self.speed:g} is too low; give {MIN_SPEED} or more")
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"there are {len(self.channels)} channels; send 1 to {MAX_CHANNELS}")
        if self.encoding not in (INT16, FLOAT32, FLOAT64):
            raise InputError(f"the encoding {self.encoding!r} is unknown; send 'h', 'f' or 'd'")
        if not all(s.gain and math.isfinite(s.gain + s.offset) for s in self.scales):
            raise InputError("a gain is zero or a scale is not finite; correct the sender")
        return self

    @property
    def sample_size(self) -> int:
        return len(self.channels) * struct.calcsize("<" + self.encoding)

    def pack(self) -> bytes:
        payload = _STREAM.pack(
            VERSION, self.encoding.encode(), len(self.channels), self.rate, self.speed
        )
        for channel, scale in zip(self.channels, self.scales, strict=True):
            name, unit = (t.encode(errors="replace")[:255] for t in (channel.name, channel.unit))
            payload += _SCALE.pack(scale.gain, scale.offset, len(name), len(unit)) + name + unit
        if len(payload) > MAX_PAYLOAD:
            raise InputError(
                f"describing these channels takes {len(payload)} bytes, over the limit of "
                f"{MAX_PAYLOAD}; choose fewer with --channel"
            )
        return payload

    @classmethod
    def unpack(cls, payload: bytes) -> "Descriptor":
        if payload and payload[0] != VERSION:
            raise InputError(f"the stream is of version {payload[0]}; upgrade phasewatch")
        channels, scales = [], []
        try:
            _, encoding, count, rate, speed = _STREAM.unpack_from(payload)
            at = _STREAM.size
            for _ in range(count):
                gain, offset, name_size, unit_size = _SCALE.unpack_from(payload, at)
                texts = struct.unpack_from(f"{name_size}s{unit_size}s", payload, at + _SCALE.size)
                at += _SCALE.size + name_size + unit_size
                channels.append(Channel(*(text.decode(errors="replace") for text in texts)))
                scales.append(Scale(gain, offset))
        except struct.error:
            raise InputError("the stream's descriptor is too short; correct the sender") from None
        return cls(
            rate, speed, encoding.decode("latin-1"), tuple(channels), tuple(scales)
        ).checked()


class FrameFinder:
    """Picks the intact frames out of a stream of bytes."""

    def __init__(self) -> None:
        self.saw_header = False
        self._buffer = bytearray()

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        """With `last`, nothing more will come, so look inside a frame that is still incomplete."""
        buffer = self._buffer
        buffer += data
        frames: list[Frame] = []
        at = 0
        while (start := buffer.find(SYNC, at)) >= 0:
            end = start + self._size_at(start)
            if end > len(buffer) and not last:
                del buffer[:start]
                return frames
            frame = _unpack(bytes(buffer[start:end])) if start < end <= len(buffer) else None
            if frame:
                frames.append(frame)
            # A good frame may begin anywhere inside a bad one.
            at = end if frame else start + 1
        # The last byte may be the first half of a sync.
        del buffer[: max(at, len(buffer) - 1)]
        return frames

    def _size_at(self, start: int) -> int:
        """How many bytes it takes to judge the frame at `start`; 0 if its header is bad."""
        header = self._buffer[start : start + _HEADER_SIZE]
        if len(header) < _HEADER_SIZE:
            return _HEADER_SIZE
        length: int = _HEADER.unpack_from(header)[2]
        if length > MAX_PAYLOAD or _header_check(bytes(header[:-2])) != header[-2:]:
            return 0
        self.saw_header = True
        return _HEADER_SIZE + length + _CRC_SIZE


def _unpack(data: bytes) -> Frame | None:
    if _frame_check(data[:-_CRC_SIZE]) != data[-_CRC_SIZE:]:
        return None
    _, kind, _, stream, sequence = _HEADER.unpack_from(data)
    return Frame(kind, stream, sequence, data[_HEADER_SIZE:-_CRC_SIZE])


def _header_check(header: bytes) -> bytes:
    return crc_hqx(header, 0xFFFF).to_bytes(2, "little")


def _frame_check(body: bytes) -> bytes:
    return crc32(body).to_bytes(_CRC_SIZE, "little")
