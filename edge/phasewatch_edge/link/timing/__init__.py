"""The stages that read the clock: reports or counter wraps, then silence, then the rate."""

from typing import TYPE_CHECKING

from phasewatch_edge.link.messages import Clock, Send
from phasewatch_edge.link.timing.counter_wrap import CounterWrap
from phasewatch_edge.link.timing.rate import Rate
from phasewatch_edge.link.timing.silence import Silence

if TYPE_CHECKING:
    from phasewatch_edge.link.timing.gathering import Gathering
    from phasewatch_edge.link.timing.holding import Holding

_USUAL_GRID = 1.0


class Timing:
    """Every layout that it sends has a rate, and all lost time has become gaps. See `Rate`.

    With a `hold`, in seconds, or with `has_topics`, it takes reports too.
    """

    def __init__(
        self,
        send: Send,
        clock: Clock,
        *,
        given: float | None,
        usual: float | None,
        is_live: bool,
        hold: float | None = None,
        has_topics: bool = False,
    ) -> None:
        self.rate = Rate(send, clock, given=given, usual=usual, is_live=is_live)
        self.silence = Silence(self.rate.take, clock, self.rate.timeout)
        self._wrap = CounterWrap(self.silence.take, clock, lambda: self.rate.hertz)
        self.take = self._wrap.take if is_live else self.silence.take
        self.holding: Holding | None = None
        self.gathering: Gathering | None = None
        if hold or has_topics:  # Few monitors need these, and each should start quickly.
            from phasewatch_edge.link.timing import gathering, holding, rounds

            if hold:
                grid = given or usual or _USUAL_GRID
                self.holding = holding.Holding(self.take, grid, hold, is_live=is_live)
            sampler = self.holding or rounds.Rounds(self.take)
            self.gathering = gathering.Gathering(self.take, clock, sampler, is_recording=not usual)
            self.take = self.gathering.take

    def longest_silence(self) -> float:
        """The seconds for which a sound source may send nothing."""
        return self.rate.timeout() + (self.holding.limit if self.holding else 0.0)

    def tick(self) -> bool:
        """Act on the time that has passed, and tell whether valid samples are overdue."""
        if self.gathering:
            self.gathering.tick()
        self._wrap.tick()
        return self.silence.tick()

    def close(self) -> None:
        """Send whatever is still held."""
        if self.gathering:
            self.gathering.close()
        self._wrap.release()
        self.rate.settle()
