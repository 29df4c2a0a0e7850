"""Finds by the clock the losses that a board's counter cannot show: its whole laps."""

from collections.abc import Callable
from dataclasses import replace

from phasewatch_edge.link.wire.messages import Gap, Layout, Message, Samples, Start

# A shorter silence is within the jitter of USB and Bluetooth.
_SILENCE_SECONDS = 0.4
# Samples that were only delayed have caught up by now.
_CATCH_UP_SECONDS = 0.3
_MAX_HELD_MESSAGES = 1024


class CounterLaps:
    """After a silence, holds the samples briefly to see whether they make up for it."""

    def __init__(
        self, given_rate: float | None = None, timed: Callable[[], float | None] = lambda: None
    ) -> None:
        """`timed` gives the rate that the clock has shown, which may not be the assumed one."""
        self._given_rate, self._timed = given_rate, timed
        self._layout = Layout(())
        self._arrived_at: float | None = None
        self._silent_from = self._release_at = 0.0
        self._held: list[Message] = []

    def feed(self, messages: list[Message], now: float) -> list[Message]:
        if not self._layout.lap and len(messages) == 1 and type(messages[0]) is Samples:
            return messages
        if not all(isinstance(message, Samples | Gap) for message in messages):
            released = self.release()
            for at, message in enumerate(messages):
                if isinstance(message, Layout):
                    if message.lap:
                        message = replace(message, rate=message.rate_given(self._given_rate))
                    messages[at] = self._layout = message
                if isinstance(message, Start | Samples):
                    self._arrived_at = None if isinstance(message, Start) else now
            return released + messages
        if not (self._layout.lap and self._layout.rate):
            return messages
        if messages:
            before, self._arrived_at = self._arrived_at, now
            if not self._held:
                if before is None or now - before < _SILENCE_SECONDS:
                    return messages
                self._silent_from, self._release_at = before, now + _CATCH_UP_SECONDS
            self._held += messages
        is_due = now >= self._release_at or len(self._held) > _MAX_HELD_MESSAGES
        return self.release() if is_due else []

    def release(self) -> list[Message]:
        held, self._held, layout = self._held, [], self._layout
        if not held or not layout.rate or self._arrived_at is None:
            return held
        counted = sum(length(message, layout) for message in held)
        due = (self._arrived_at - self._silent_from) * (self._timed() or layout.rate)
        laps = round((due - counted) / layout.lap)
        return [Gap(laps * layout.lap), *held] if laps > 0 else held


def length(message: Message, layout: Layout) -> int:
    """How many samples a message accounts for."""
    if isinstance(message, Samples):
        return len(message.values) // len(layout.channels)
    return message.count if isinstance(message, Gap) else 0
