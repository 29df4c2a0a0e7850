"""Holds values that are reported on change on an even grid, as the reader of tables does."""

import logging
import math
from array import array

from phasewatch_edge.channels import Channel
from phasewatch_edge.durations import duration
from phasewatch_edge.link.messages import Notice, Send
from phasewatch_edge.link.timing.report_clock import ReportClock
from phasewatch_edge.link.wire.messages import Gap, Report, Samples
from phasewatch_edge.names import is_bookkeeping

log = logging.getLogger(__name__)

# A share of a step, for rounding error in times.
_SLACK = 1e-6
_MOST_VALUES = 1 << 16


class Holding:
    """A sample has each channel's last value, or none if that is over `limit` seconds old."""

    def __init__(self, send: Send, rate: float, limit: float, *, is_live: bool) -> None:
        self._send, self.rate, self.limit, self._is_live = send, rate, limit, is_live
        self._overdue: list[str] = []
        self._latest: dict[Channel, tuple[float, float]]  # A value, and its time in samples.
        self._begin()

    def use(self, channels: tuple[Channel, ...]) -> None:
        self._latest = {one: self._latest.get(one, (math.nan, math.inf)) for one in channels}

    def take(self, report: Report, arrived_at: float) -> None:
        self._at = at = self._clock.time_of(report, arrived_at) * self.rate
        self._sample_until(math.ceil(at - _SLACK))
        self._latest.update((channel, (value, at)) for channel, value in report.values.items())

    def tick(self, now: float) -> None:
        self._sample_until(math.ceil(self._clock.complete_until(now) * self.rate))
        self._say_overdue()

    def finish(self) -> None:
        self._sample_until(math.ceil(self._at - _SLACK) + 1)
        self._begin()

    def _begin(self) -> None:
        self._clock = ReportClock(1 / self.rate, is_live=self._is_live)
        self._latest = {}
        self._samples, self._at = 0, 0.0

    def _sample_until(self, end: int) -> None:
        reach = self.limit * self.rate + _SLACK
        while self._samples < end:
            start = self._samples
            held = [(value, at + reach) for value, at in self._latest.values()]
            row = [value if start <= until else math.nan for value, until in held]
            # The row stands until the next of its values runs out.
            stop = math.floor(min([end - 1, *(until for _, until in held if until >= start)])) + 1
            if all(map(math.isnan, row)):
                self._samples = end
                self._send(Gap(end - start))
            else:
                self._samples = min(stop, start + max(_MOST_VALUES // len(row), 1))
                self._send(Samples(array("d", row) * (self._samples - start)))

    def _say_overdue(self) -> None:
        oldest = self._samples - 1 - self.limit * self.rate - _SLACK
        late = [one.name for one, (_, at) in self._latest.items() if at < oldest]
        if late == self._overdue:
            return
        is_news = any(name not in self._overdue and not is_bookkeeping(name) for name in late)
        self._overdue, text = late, ""
        if late:
            names = ", ".join(map(repr, late[:3])) + ", ..." * (len(late) > 3)
            text = (
                f"nothing has been reported of {names} for {duration(self.limit)}; "
                "check the sensor, or give a longer --hold"
            )
        self._send(Notice("overdue", text))
        if is_news:
            log.warning("%s", text)
