"""The bytes of the `framed` protocol, for both ends. See docs/reference/protocols.md."""

import math
import struct
from binascii import crc32, crc_hqx
from dataclasses import dataclass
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
_CHECKED = struct.Struct(f"{_HEADER.format}H")
_CRC_SIZE = 4
_CRC_RESIDUE = 0x2144DF1C  # The CRC-32 of any bytes that end in their own.
_STREAM = struct.Struct("<BcHdd")  # version, encoding, channels, rate, speed
_SCALE = struct.Struct("<ddBB")  # gain, offset, length of name, length of unit

# Sample encodings, by their `struct` codes.
INT16, FLOAT32, FLOAT64 = "h", "f", "d"


class Kind:
    DESCRIPTOR = 1
    SAMPLES = 2
    END = 3
    LEAD_OFF = 4
    NOTE = 5


@dataclass(slots=True)
class Frame:
    """`sequence` is the number of samples that the stream held before this frame."""

    kind: int
    stream: int
    sequence: int
    payload: bytes = b""

    def pack(self) -> bytes:
        sequence = self.sequence % SEQUENCE_MODULUS
        header = _HEADER.pack(SYNC, self.kind, len(self.payload), self.stream, sequence)
        body = header + crc_hqx(header, 0xFFFF).to_bytes(2, "little") + self.payload
        return body + crc32(body).to_bytes(_CRC_SIZE, "little")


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
        self._rest = b""

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        """With `last`, nothing more will come, so look inside a frame that is still incomplete."""
        buffer = self._rest + data
        frames: list[Frame] = []
        at = 0
        while (start := buffer.find(SYNC, at)) >= 0:
            end = body = start + _CHECKED.size
            at = start + 1  # A good frame may begin anywhere inside a bad one.
            if body <= len(buffer):
                _, kind, length, stream, sequence, check = _CHECKED.unpack_from(buffer, start)
                if length > MAX_PAYLOAD or check != crc_hqx(buffer[start : body - 2], 0xFFFF):
                    continue
                self.saw_header, end = True, body + length + _CRC_SIZE
            if end > len(buffer) and not last:
                self._rest = buffer[start:]
                return frames
            if end <= len(buffer) and crc32(buffer[start:end]) == _CRC_RESIDUE:
                frames.append(Frame(kind, stream, sequence, buffer[body : end - _CRC_SIZE]))
                at = end
        # The last byte may be the first half of a sync.
        self._rest = buffer[max(at, len(buffer) - 1) :]
        return frames
