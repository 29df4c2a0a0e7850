"""What the decoders of binary boards share: finding frames, counting losses, and starting up."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.messages import Decoded, End, Gap, Layout, Samples, Start

# A board that has rebooted says nothing until it is started again.
_RESTART_SECONDS = 3.0
# No reply is this long. A sender that gives more is streaming, and deaf to commands.
_LONGEST_REPLY = 600
_MAX_HELD_BYTES = 1 << 16


class Reading(NamedTuple):
    layout: Layout
    counter: int
    values: Sequence[float]


class Step(NamedTuple):
    """Send `command`, then wait for so many `seconds`, or until the reply holds `until`."""

    command: bytes
    seconds: float = 0.0
    until: bytes | None = None


def counts(prefix: str, number: int, first: int = 0) -> tuple[Channel, ...]:
    """Channels whose scale to volts depends on an amplifier that the board knows nothing of."""
    return tuple(Channel(f"{prefix}{first + index}", "counts") for index in range(number))


class BoardDecoder(ABC):
    """Markers also occur inside data, so frames are trusted only once several follow in order."""

    marker = b""
    frames_to_lock = 3
    hint: str

    def __init__(self) -> None:
        self.connected(midway=False)

    @abstractmethod
    def _size_at(self, at: int, last: bool) -> int:
        """How many bytes it takes to judge a frame that starts here; 0 if none does."""

    @abstractmethod
    def _read(self, frame: bytearray) -> Reading | None:
        """None if the frame fails its checks."""

    def _opening(self) -> Iterator[Step]:
        """The commands that start the board. `_reply` holds the answer to the latest."""
        return iter(())

    @property
    def recognised(self) -> bool:
        return self._layout is not None

    def connected(self, *, midway: bool) -> None:
        self._buffer = bytearray()
        self._layout: Layout | None = None
        self._locked = self._streams = False
        self._expected = self._skipped = self._openings = 0
        self._messages: list[Decoded] = []
        self._steps: Iterator[Step] | None = None
        self._step = Step(b"")
        self._reply = b""
        self._wait_until = float("-inf")

    def commands(self, now: float) -> bytes:
        if self._steps is None:
            if self._streams:
                self._streams, self._wait_until = False, now + _RESTART_SECONDS
            if now < self._wait_until:
                return b""
            self._steps = self._opening()
            self._openings += 1
        elif now < self._wait_until and not self._is_answered():
            return b""
        step = next(self._steps, None)
        if step is None or not step.seconds:
            self._steps, self._wait_until = None, now + _RESTART_SECONDS
        else:
            self._step, self._reply, self._wait_until = step, b"", now + step.seconds
        return step.command if step else b""

    def feed(self, data: bytes) -> list[Decoded]:
        self._buffer += data
        if self._steps is None or len(self._buffer) > _MAX_HELD_BYTES:
            return self._scan(last=False)
        # Until the board has said what it is, its frames could be misread.
        self._reply = (self._reply + data)[-2 * _LONGEST_REPLY :]
        return []

    def disconnected(self) -> list[Decoded]:
        self._openings = 0
        messages = self._scan(last=True)
        return [*messages, End()] if self.recognised else messages

    def advice(self) -> str:
        # A board may take some seconds over its first start.
        return "" if self.recognised or self._openings == 1 else self.hint

    def _restart(self) -> None:
        """The board has stopped and answered: what it sends next is a new stream."""
        self._buffer.clear()
        self._layout, self._locked = None, False

    def _is_answered(self) -> bool:
        until = self._step.until
        return until is not None and (until in self._reply or len(self._reply) > _LONGEST_REPLY)

    def _scan(self, *, last: bool) -> list[Decoded]:
        buffer, at = self._buffer, 0
        while at < len(buffer):
            if not self._locked:
                start = buffer.find(self.marker, at)
                start = max(at, len(buffer) - len(self.marker) + 1) if start < 0 else start
                self._skipped += start - at
                at = start
            found = self._run_at(at, last)
            if found is None:
                break
            readings, end = found
            if readings:
                if not self._locked:
                    self._lock(readings[0], (end - at) // len(readings))
                for reading in readings:
                    self._emit(reading)
                self._expected, self._streams, at = readings[-1].counter + 1, True, end
            elif self._locked:
                self._locked = False
            else:
                self._skipped += 1
                at += 1
        del buffer[:at]
        messages, self._messages = self._messages, []
        return messages

    def _run_at(self, at: int, last: bool) -> tuple[list[Reading], int] | None:
        """The frames to trust from here, perhaps none, and their end. None if it is too soon."""
        buffer, readings = self._buffer, list[Reading]()
        layout, expected = (self._layout, self._expected) if self._locked else (None, 0)
        for _ in range(1 if self._locked else self.frames_to_lock):
            if last and at == len(buffer):
                break
            end = at + self._size_at(at, last)
            if end > len(buffer):
                return ([], at) if last else None
            is_marked = end > at and buffer.startswith(self.marker, at)
            reading = self._read(buffer[at:end]) if is_marked else None
            if reading is None or (layout and not _follows(reading, layout, expected)):
                return [], at
            readings.append(reading)
            layout, expected, at = reading.layout, reading.counter + 1, end
        return readings, at

    def _lock(self, first: Reading, size: int) -> None:
        layout = first.layout
        if layout != self._layout:
            self._messages += [Start(), layout]
        elif layout.counter_wrap:
            if lost := (first.counter - self._expected) % layout.counter_wrap:
                self._messages.append(Gap(lost))
        elif lost := round(self._skipped / size):
            # With no counter, the bytes passed over are the only measure.
            self._messages.append(Gap(lost * max(1, len(first.values) // len(layout.channels))))
        self._layout, self._locked, self._skipped = layout, True, 0

    def _emit(self, reading: Reading) -> None:
        if self._messages and isinstance(latest := self._messages[-1], Samples):
            latest.values.extend(reading.values)
        elif reading.values:
            self._messages.append(Samples(array("d", reading.values)))


def _follows(reading: Reading, layout: Layout, expected: int) -> bool:
    return reading.layout is layout and not (
        layout.counter_wrap and reading.counter != expected % layout.counter_wrap
    )
