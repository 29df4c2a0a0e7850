"""Finds by the clock the losses that a board's counter cannot show: its whole wraps."""

from collections.abc import Callable

from phasewatch_edge.link.messages import Clock, Message, Send
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples, Start

# A shorter silence is within the jitter of USB and Bluetooth.
_SILENCE_SECONDS = 0.4
# Samples that were only delayed have caught up by now.
_CATCH_UP_SECONDS = 0.3
_MAX_HELD_MESSAGES = 1024


class CounterWrap:
    """After a silence, holds the samples briefly to see whether they make up for it."""

    def __init__(self, send: Send, clock: Clock, rate: Callable[[], float | None]) -> None:
        self._send, self._clock, self._rate = send, clock, rate
        self._layout = Layout(())
        self._arrived_at: float | None = None
        self._silent_from = self._release_at = 0.0
        self._held: list[Samples | Gap] = []

    def take(self, message: Message) -> None:
        if not isinstance(message, (Samples, Gap)):
            self.release()
            self._layout = message if isinstance(message, Layout) else self._layout
            self._arrived_at = None if isinstance(message, Start) else self._arrived_at
        elif self._layout.counter_wrap:
            before, self._arrived_at = self._arrived_at, self._clock()
            if not self._held and before and self._arrived_at - before >= _SILENCE_SECONDS:
                self._silent_from, self._release_at = before, self._arrived_at + _CATCH_UP_SECONDS
            if self._arrived_at < self._release_at or self._held:
                self._held.append(message)
                return
        self._send(message)

    def tick(self) -> None:
        if self._held and (self._clock() >= self._release_at or self._held[_MAX_HELD_MESSAGES:]):
            self.release()

    def release(self) -> None:
        held, self._held, self._release_at = self._held, [], 0.0
        if held and self._arrived_at and (rate := self._rate()):
            due, wrap = (self._arrived_at - self._silent_from) * rate, self._layout.counter_wrap
            wraps = round((due - sum(map(self._layout.count, held))) / wrap)
            held[:0] = [Gap(wraps * wrap)] if wraps > 0 else []
        for message in held:
            self._send(message)
