"""What every simulated board offers: bytes for its samples, and answers to its commands."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from phasewatch_edge.channels import Channel
from phasewatch_sim.encoding import Floats

log = logging.getLogger(__name__)

Counts = NDArray[np.int64]

_PACKET_SECONDS = 0.04
_PACKET_VALUES = 512
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}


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

    def sampled_at(self, rate: float) -> "Playback":
        """As a converter at that rate would see it: by straight lines, with no filter."""

        def blocks() -> Iterator[Floats]:
            seen = made = 0
            tail = np.empty((0, len(self.channels)))
            for block in filter(len, self.blocks()):
                known = np.concatenate([tail, block])
                places = np.arange(seen - len(tail), seen + len(block))
                seen, tail = seen + len(block), block[-1:]
                total = int((seen - 1) * rate / self.rate) + 1
                wanted, made = np.arange(made, total) * self.rate / rate, total
                yield np.column_stack([np.interp(wanted, places, column) for column in known.T])

        return self if rate == self.rate else replace(self, rate=rate, blocks=blocks)


@dataclass(frozen=True)
class Packet:
    """While a packet is not `plugged`, the port itself is gone."""

    due: float
    data: bytes
    plugged: bool = True


class Firmware(ABC):
    waits_for_start = False
    baud: int | None = None  # Native USB takes any.

    def __init__(self, playback: Playback) -> None:
        self.playback = playback
        self.streaming = False
        self.sent = 0

    @abstractmethod
    def _encode(self, piece: Floats) -> bytes:
        """The bytes for the samples that follow the `sent` ones."""

    def power_up(self) -> bytes:
        self.streaming, self.sent = not self.waits_for_start, 0
        return b""

    def receive(self, data: bytes, now: float) -> bytes:
        """Take commands, perhaps none, and give the answers that are due."""
        return b""

    def sample(self, piece: Floats) -> bytes:
        if not self.streaming:
            return b""
        data = self._encode(piece)
        self.sent += len(piece)
        return data

    def sample_lead_off(self, piece: Floats) -> bytes:
        return self.sample(np.full_like(piece, np.nan))

    def finish(self) -> bytes:
        return b""

    def packets(self) -> Iterator[Packet]:
        """One whole stream with no faults, as if the board had been started."""
        yield Packet(0.0, self.power_up())
        self.streaming = True
        for first, piece in self.playback.pieces():
            yield Packet(self.playback.due(first + len(piece)), self.sample(piece))
        yield Packet(self.playback.due(self.sent), self.finish())


@dataclass(frozen=True)
class Converter:
    """An amplifier and its converter, whose counts run from `low` to `high`."""

    counts_a_millivolt: float
    low: int
    high: int
    zero: int = 0


class Board(Firmware):
    """Real hardware, with its own rate and scale. Inputs with no channel to play rest at zero."""

    rate: float
    inputs: int
    converter: Converter

    def __init__(self, playback: Playback) -> None:
        super().__init__(playback.sampled_at(self.rate))
        if len(playback.channels) > self.inputs:
            log.warning("the board plays only the first %d; choose with --channel", self.inputs)
        channels = playback.channels[: self.inputs]
        factors = [_MILLIVOLTS.get(channel.unit.casefold()) for channel in channels]
        if any(not f and c.unit != "counts" for f, c in zip(factors, channels, strict=True)):
            log.warning("a channel that is not in V, mV or uV is played as the board's counts")
        self._gains = np.array([f * self.converter.counts_a_millivolt if f else 1 for f in factors])
        self._zeros = np.array([self.converter.zero if f else 0 for f in factors])

    def _counts(self, piece: Floats) -> Counts:
        """A missing value is a loose electrode, which drives the amplifier to its rail."""
        converter, used = self.converter, len(self._gains)
        counts = np.full((len(piece), self.inputs), converter.zero, np.int64)
        exact = np.rint(piece[:, :used] * self._gains) + self._zeros
        counts[:, :used] = np.fmin(np.maximum(exact, converter.low), converter.high)
        return counts

    def _frames(self, count: int, size: int, marker: bytes) -> NDArray[np.uint8]:
        """Frames that hold the marker and then an 8-bit counter."""
        frames = np.zeros((count, size), np.uint8)
        frames[:, : len(marker)] = list(marker)
        frames[:, len(marker)] = np.arange(self.sent, self.sent + count) % 256
        return frames
