"""The one owner of the sample rate, for `run` and `record` alike."""

import logging
import math
from dataclasses import replace

from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import timeout_seconds
from phasewatch_edge.link.messages import Clock, Fault, Message, Notice, Send
from phasewatch_edge.link.timing.backlog import Backlog
from phasewatch_edge.link.timing.meters import FirstEstimate, RateMeter, rounded
from phasewatch_edge.link.wire.messages import End, Gap, Layout, LeadOff, Samples, Start

log = logging.getLogger(__name__)

# A recording is in no hurry, and keeps its rate for good.
_HOLD_SECONDS, _RECORDING_HOLD_SECONDS = 2.5, 8.0
# A slower signal would take long to time, and is in no hurry: the meter follows it.
_SLOWEST_HELD = 5.0
_MOST_HELD_VALUES = 1 << 20
# So much faster than usual is no board, but a recording played fast. A known kind of board
# comes in fewer rates.
_FASTEST_UNKNOWN, _FASTEST_ASSUMED, _FILE_SPEED = 20.0, 4.5, 10.0
_SAME_SHARE = 0.02
_NO_RATE = "the source does not say its rate, and it could not be measured; give --rate"


def stated_rate(layout: Layout, given: float | None) -> float | None:
    return (layout.rate or given) if layout.rate_is_firm else (given or layout.rate)


class Rate:
    """Takes the rate from the source, from the user's `given` one, or else from the clock.

    Samples are held while the clock times them: at the start, and after each outage. Until then
    the `usual` rate stands in. With no usual one, as for a recording, the first measure is final.
    A source that is not live may be a file, and is never timed.
    """

    def __init__(
        self, send: Send, clock: Clock, *, given: float | None, usual: float | None, is_live: bool
    ) -> None:
        self._send, self._clock, self._is_live = send, clock, is_live
        self._given, self.usual = given, usual
        self._layout, self.in_use, self._is_wrong = Layout(()), given, False
        self._meter, self._backlog = RateMeter(math.inf), Backlog(math.inf, clock())
        self._estimate: FirstEstimate | None = None
        self._held: list[Message] = []

    @property
    def hertz(self) -> float | None:
        return self.in_use or self.usual

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def timeout(self) -> float:
        """The seconds of silence that mean trouble. At an unknown rate, any may be one period."""
        if self._held and not self.hertz:
            return math.inf
        return timeout_seconds(self.hertz or 1.0) / min(self._layout.speed, 1.0)

    def take(self, message: Message) -> None:
        if isinstance(message, (Start, LeadOff)):  # A sketch prints its mark faster than a number.
            self._meter.interrupt()
            self._time_afresh()
            self._send(message)
            if isinstance(message, Start) and message.seconds_away is not None:
                # At least one sample, so that no filter joins the end of one stream to the next.
                self._send(Gap(max(1, round(message.seconds_away * (self.hertz or 0)))))
        elif isinstance(message, (Samples, Gap)):
            if self._estimate:
                self._hold(self._estimate, message)
            else:
                self._send(message)
                self._check(message)
        elif isinstance(message, Layout):
            self._take_layout(message)
        elif message == Fault("link", False) and self._held:
            self._held.append(message)
        else:
            if isinstance(message, End):
                self.settle()
            if isinstance(message, End) or message == Fault("link", True):
                self._time_afresh()
            self._send(message)

    def note_read(self, size: int, began: float, now: float) -> None:
        if self._backlog.fell_behind(size, began, now):
            self._meter.interrupt()

    def settle(self) -> None:
        """No more samples will come, so make do with those that have."""
        if self._estimate and self._held:
            self._follow(self._estimate.so_far())

    def _take_layout(self, layout: Layout) -> None:
        if layout == self._layout:
            return
        # Otherwise the same board has now stated its rate, which holds for its last samples too.
        if layout.channels != self._layout.channels:
            self._time_afresh()
        rate, note = stated_rate(layout, self._given) or self.hertz, ""
        if self._given not in (None, rate):
            log.warning("the source says that its rate is %g Hz, so --rate is not used", rate)
        elif self._layout.channels and self.usual and rate != self.hertz:
            note = f"The source's rate is now {rate:g} Hz, and the monitor follows it"
        self._layout = layout
        if rate or not self._is_live:
            self._use(rate, note)
        self._time_afresh()

    def _use(self, rate: float | None, note: str | None) -> None:
        if rate is None:
            raise InputError(_NO_RATE)
        pace, self.in_use = rate * self._layout.speed, rate
        self._meter = RateMeter(pace)
        self._backlog = Backlog(pace if self._is_live else math.inf, self._clock())
        if note is not None:
            self._send(Notice("rate", note))
        if note:
            log.info("%s.", note)
        self._send(replace(self._layout, rate=rate))

    def _is_unstated(self) -> bool:
        layout = self._layout
        is_guess = layout.rate is None or layout.rate_is_assumed
        return self._is_live and bool(layout.channels) and is_guess and not self._given

    def _fastest(self) -> float:
        """The highest rate that could be this board's."""
        rate, unknown = self._layout.rate, (self.usual or math.inf) * _FASTEST_UNKNOWN
        return max(rate * _FASTEST_ASSUMED if rate else unknown, self._layout.fastest)

    def _time_afresh(self) -> None:
        if self._estimate and not self.usual and self._is_unstated():
            # A recording begins with the first stretch that is long enough to time.
            if self._estimate.elapsed >= _HOLD_SECONDS:
                self.settle()
            self._held = []
        self._release()
        if self._is_unstated() and (not self.usual or (self.hertz or 0) >= _SLOWEST_HELD):
            self._estimate = FirstEstimate(_HOLD_SECONDS if self.usual else _RECORDING_HOLD_SECONDS)

    def _hold(self, estimate: FirstEstimate, message: Samples | Gap) -> None:
        self._held.append(message)
        estimate.arrived(self._layout.count(message), self._clock())
        most = _MOST_HELD_VALUES / len(self._layout.channels)
        if estimate.count > min(2 * estimate.seconds * self._fastest(), most):
            self._follow(None)
        elif estimate.is_complete:
            self._follow(estimate.so_far())

    def _follow(self, measured: float | None) -> None:
        """None keeps the rate in use, as does a difference that the clock cannot tell."""
        rate, note = self.hertz, None
        is_board = measured and measured <= self._fastest()
        if measured and is_board and not (rate and abs(measured / rate - 1) < _SAME_SHARE):
            rate = rounded(measured)
            note = f"Samples arrive at {rate:g} Hz, and the monitor follows that rate"
        self._use(rate, note if self.usual else None)
        self._given = self._given if self.usual else rate
        self._release()

    def _release(self) -> None:
        held, self._held, self._estimate = self._held, [], None
        for message in held:
            self._send(message)

    def _check(self, message: Samples | Gap) -> None:
        count, now, meter = self._layout.count(message), self._clock(), self._meter
        if isinstance(message, Samples):
            self._backlog.arrived(count, now)
        meter.arrived(count, now)
        if meter.is_wrong == self._is_wrong:
            return
        measured, rate = meter.measured / self._layout.speed, self.hertz or 0.0
        if meter.is_wrong and self._is_unstated() and measured <= self._fastest():
            self._follow(measured)
        elif self._is_wrong or self._is_live or measured <= _FILE_SPEED * rate:
            self._is_wrong = meter.is_wrong
            if self._is_wrong:
                self._explain(rounded(measured), rate)
            self._send(Fault("clock", self._is_wrong))

    def _explain(self, measured: float, rate: float) -> None:
        is_firm = self._layout.rate and self._layout.rate_is_firm
        remedy = "check the board's clock and link" if is_firm else f"give --rate {measured:g}"
        text = f"samples arrive at {measured:g} Hz, but are read as {rate:g} Hz; {remedy}"
        log.warning("%s", text)
        self._send(Notice("clock", text))
