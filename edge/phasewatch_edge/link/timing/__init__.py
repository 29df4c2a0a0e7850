"""The stages that read the clock: counter wraps, then silence, then the rate."""

from phasewatch_edge.link.messages import Clock, Send
from phasewatch_edge.link.timing.counter_wrap import CounterWrap
from phasewatch_edge.link.timing.rate import Rate
from phasewatch_edge.link.timing.silence import Silence


class Timing:
    """Every layout that it sends has a rate, and all lost time has become gaps. See `Rate`."""

    def __init__(
        self, send: Send, clock: Clock, *, given: float | None, usual: float | None, is_live: bool
    ) -> None:
        self.rate = Rate(send, clock, given=given, usual=usual, is_live=is_live)
        self.silence = Silence(self.rate.take, clock, self.rate.timeout)
        self._wrap = CounterWrap(self.silence.take, clock, lambda: self.rate.hertz)
        self.take = self._wrap.take if is_live else self.silence.take

    def tick(self) -> bool:
        """Act on the time that has passed, and tell whether valid samples are overdue."""
        self._wrap.tick()
        return self.silence.tick()

    def close(self) -> None:
        """Send whatever is still held."""
        self._wrap.release()
        self.rate.settle()
