"""Says when a source's samples come at the wrong rate, or late."""

import logging
import math
from collections.abc import Callable

from phasewatch_edge.link.rate_meter import RateMeter, rounded
from phasewatch_edge.link.wire.messages import Layout

log = logging.getLogger(__name__)

# No board is this far from its stated rate, but a file on standard input is.
_FILE_SPEED = 10.0
_LATE_SECONDS = 2.0
_REPEAT_SECONDS = 60.0


class RateCheck:
    """For one layout, read at `rate`. `may_be_file` if nothing need be pacing the source.

    A measured rate that `is_followed` is no cause for a warning.
    """

    def __init__(
        self,
        layout: Layout,
        rate: float,
        *,
        may_be_file: bool,
        is_followed: Callable[[float], bool] = lambda _: False,
    ) -> None:
        self._is_followed = is_followed
        self._layout, self._rate, self._may_be_file = layout, rate, may_be_file
        self._meter = RateMeter(rate * layout.speed)
        self.is_wrong = False
        self.measured = 0.0  # Once it is wrong.
        self._arrived_at: float | None = None
        self._silence = self._resumed_at = self._since_resumed = 0.0
        self._quiet_until = -math.inf

    def arrived(self, count: int, now: float) -> None:
        if math.isinf(self._layout.speed):
            return
        self._meter.arrived(count, now)
        was_wrong, self.is_wrong = self.is_wrong, self._meter.is_wrong
        if self.is_wrong and not was_wrong:
            self.measured = (self._meter.measured or 0.0) / self._layout.speed
            self.is_wrong = not (self._may_be_file and self.measured > _FILE_SPEED * self._rate)
            if self.is_wrong and not self._is_followed(self.measured):
                log.warning("%s", self.explanation())

    def delivered(self, count: int, now: float) -> None:
        """Real samples, not lost ones. Many at once after a silence were held up on the way."""
        silence = 0.0 if self._arrived_at is None else now - self._arrived_at
        self._arrived_at = now
        if silence > _LATE_SECONDS:
            self._silence, self._resumed_at, self._since_resumed = silence, now, 0
        if self._silence and now - self._resumed_at < 1.0:
            self._since_resumed += count
            ahead = (self._since_resumed - 1) / self._meter.expected - (now - self._resumed_at)
            if ahead > _LATE_SECONDS:
                self._report_backlog(f"samples came up to {self._silence:.0f} s late", now)

    def fell_behind(self, now: float) -> None:
        self.interrupt()
        self._report_backlog("the source sends faster than this machine reads", now)

    def interrupt(self) -> None:
        self._meter.interrupt()

    def _report_backlog(self, cause: str, now: float) -> None:
        is_paced = math.isfinite(self._layout.speed) and not self._may_be_file
        if is_paced and now >= self._quiet_until:
            self._quiet_until = now + _REPEAT_SECONDS
            log.warning("backlog: %s, so alarms are late too; check the link and the load", cause)

    def explanation(self) -> str:
        measured, can_be_told = (
            rounded(self.measured),
            self._layout.is_guess(None) or self._layout.yields,
        )
        remedy = f"give --rate {measured:g}" if can_be_told else "check the board's clock and link"
        return f"samples arrive at {measured:g} Hz, but are read as {self._rate:g} Hz; {remedy}"
