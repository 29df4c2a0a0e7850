"""The board's side of each protocol: which bytes to send, and when."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from phasewatch_edge.channels import Channel
from phasewatch_edge.wire.frames import Descriptor, Frame, Kind
from phasewatch_sim.encoding import Floats, choose_encoding, encode

_PACKET_SECONDS = 0.04
_PACKET_VALUES = 512


@dataclass(frozen=True)
class Playback:
    """A signal to play. Each call of `blocks` gives all of it, as (samples, channels) arrays.

    `speed` is seconds of signal per second of the clock; infinity is as fast as it is read.
    """

    rate: float
    channels: tuple[Channel, ...]
    blocks: Callable[[], Iterable[Floats]]
    speed: float = 1.0

    def pieces(self) -> Iterator[tuple[int, Floats]]:
        """Runs of samples short enough to send at once, each after the number of its first."""
        by_clock = self.rate * min(self.speed * _PACKET_SECONDS, 1.0)
        size = max(1, int(min(by_clock, _PACKET_VALUES / len(self.channels))))
        sent = 0
        for block in self.blocks():
            for start in range(0, len(block), size):
                yield sent + start, block[start : start + size]
            sent += len(block)

    def due(self, samples: int) -> float:
        """Seconds of the clock by which the board has taken so many samples."""
        return max(0, samples - 1) / self.rate / self.speed


@dataclass(frozen=True)
class Packet:
    due: float
    data: bytes


class Firmware(Protocol):
    def packets(self) -> Iterator[Packet]:
        """One whole stream, from power-up."""


class FramedFirmware:
    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        encoding, scales = choose_encoding(playback.blocks(), len(playback.channels))
        self._descriptor = Descriptor(
            playback.rate, playback.speed, encoding, playback.channels, scales
        )
        self._description = self._descriptor.pack()

    def packets(self) -> Iterator[Packet]:
        playback, descriptor = self._playback, self._descriptor
        stream = secrets.randbits(32)
        yield Packet(0.0, Frame(Kind.DESCRIPTOR, stream, 0, self._description).pack())
        described = sent = 0
        for first, piece in playback.pieces():
            sent = first + len(piece)
            payload = encode(piece, descriptor.encoding, descriptor.scales).tobytes()
            data = Frame(Kind.SAMPLES, stream, first, payload).pack()
            if sent - described >= playback.rate:
                described = sent
                data += Frame(Kind.DESCRIPTOR, stream, sent, self._description).pack()
            yield Packet(playback.due(sent), data)
        yield Packet(playback.due(sent), Frame(Kind.END, stream, sent).pack())


class TextFirmware:
    def __init__(self, playback: Playback) -> None:
        self._playback = playback

    def packets(self) -> Iterator[Packet]:
        # A reader of a serial port trusts nothing before the first line end.
        yield Packet(0.0, b"\r\n")
        for first, piece in self._playback.pieces():
            lines = "".join(",".join(map(repr, sample)) + "\r\n" for sample in piece.tolist())
            yield Packet(self._playback.due(first + len(piece)), lines.encode())


FIRMWARES: dict[str, Callable[[Playback], Firmware]] = {
    "framed": FramedFirmware,
    "text": TextFirmware,
}
