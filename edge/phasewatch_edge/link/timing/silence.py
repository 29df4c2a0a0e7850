"""Raises the link's fault when valid samples are overdue, and clears it at the next one."""

import math
from array import array
from collections.abc import Callable

from phasewatch_edge.link.messages import Clock, Fault, Message, Send
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Samples, Start

# While missing samples still arrive, the kernel is counting too. This lets it speak first, so
# that the alarm falls on the same sample as in a scan.
_GRACE_SECONDS = 0.5


class Silence:
    """Also notes on each `Start` how long nothing had come."""

    def __init__(self, send: Send, clock: Clock, timeout: Callable[[], float]) -> None:
        self._send, self._clock, self._timeout = send, clock, timeout
        self._counted_at: float | None = None
        self._heard_at = self._valid_at = clock()
        self._width, self._is_on = 1, False

    def restart(self) -> None:
        """A link that has just opened gets the whole wait."""
        self._heard_at = self._valid_at = self._clock()

    def tick(self) -> bool:
        waited = self._clock() - min(self._heard_at, self._valid_at + _GRACE_SECONDS)
        if is_overdue := waited >= self._timeout():
            self._set(True)
        return is_overdue

    def take(self, message: Message) -> None:
        if isinstance(message, (Samples, Gap)):
            self._counted_at = self._heard_at = self._clock()
        if isinstance(message, Samples) and any(map(math.isfinite, message.values)):
            self._valid_at = self._heard_at
            if self._is_on:
                self._end_outage(message.values)
                return
        elif isinstance(message, LeadOff):  # The board is there, and says why it has no value.
            self._valid_at = self._heard_at
            self._set(False)
        elif isinstance(message, Start) and self._counted_at is not None:
            self.restart()
            message, self._counted_at = Start(self._heard_at - self._counted_at), self._heard_at
        elif isinstance(message, Layout):
            self._width = len(message.channels)
        elif isinstance(message, Fault):
            self._set(message.is_on)
            return
        self._send(message)

    def _end_outage(self, values: "array[float]") -> None:
        """At its very sample, so that events do not depend on how the stream is cut."""
        first = next(at for at, value in enumerate(values) if math.isfinite(value))
        cut = first - first % self._width + self._width
        self._send(Samples(values[:cut]))
        self._set(False)
        if rest := values[cut:]:
            self._send(Samples(rest))

    def _set(self, is_on: bool) -> None:
        if is_on != self._is_on:
            self._is_on = is_on
            self._send(Fault("link", is_on))
