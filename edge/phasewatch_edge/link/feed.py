"""Takes a decoder's messages to the runner, past each check of the link."""

import logging
import math
import time
from array import array
from collections.abc import Callable, Sequence

from phasewatch_edge.channels import Match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.causes import Report
from phasewatch_edge.link.lead_check import LeadCheck
from phasewatch_edge.link.matcher import Matcher, choose
from phasewatch_edge.link.rate_check import RateCheck
from phasewatch_edge.link.relay import Relay
from phasewatch_edge.link.scale_check import ScaleCheck
from phasewatch_edge.link.silence_check import SilenceCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Message, Samples, Start

log = logging.getLogger(__name__)

OnSamples = Callable[["array[float] | int"], None]


class Feed:
    """The `Receiver` of a running monitor.

    `on_samples` gets the runner's channels just before the runner does, and each gap as a count.
    """

    def __init__(
        self,
        model: Model,
        report: Report,
        *,
        rate: float | None = None,
        channels: Sequence[str | int] = (),
        limits: HeartRateLimits | None = None,
        relearn_after: float | None = None,
        clock: Callable[[], float] = time.monotonic,
        on_samples: OnSamples | None = None,
        may_be_file: bool = False,
    ) -> None:
        self._report, self._clock, self._may_be_file = report, clock, may_be_file
        self._on_samples = on_samples or (lambda _: None)
        self._matcher = Matcher(rate, channels, limits, relearn_after)
        self._has_begun = False
        self._layout: Layout | None = None
        runner, self._match = self._matcher.for_model(model)
        self._relay = Relay(runner, report)
        self.notebook = self._relay.notebook
        self._rate_check: RateCheck | None = None
        self._scale_check = ScaleCheck(runner)
        self._lead_check = LeadCheck()
        self._silence_check = SilenceCheck(clock)

    @property
    def runner(self) -> Runner:
        """It is replaced with the model or the witnesses, and when the source states its rate."""
        return self._relay.runner

    def is_calm(self) -> bool:
        """Whether the next moment cannot bring an event. A fast replay brings it sooner."""
        in_real_time = self._layout is not None and self._layout.speed <= 1
        return in_real_time and self.runner.is_calm and not self._relay.causes.any_on

    def take_model(self, model: Model) -> None:
        """Go on with another model. Raises InputError, and keeps the old one, if it cannot."""
        # A source that states no rate has not changed its pace because the model has.
        rate = self.runner.rate if self._layout or self._relay.samples else None
        self._go_on_with(*self._matcher.for_model(model, self._layout, rate))

    def handle(self, message: Message) -> None:
        """Raises InputError if the first layout does not suit the model."""
        if isinstance(message, Samples):
            self._take_samples(message.values)
        elif isinstance(message, Start):
            self._count_time_away()
        elif isinstance(message, Layout):
            self._take_layout(message)
        elif isinstance(message, LeadOff):
            self._take_lead_off(message.count)
        elif isinstance(message, Gap):
            self._check_rate(message.count)
            self._skip(message.count)

    def link_opened(self) -> None:
        self._silence_check.restart()

    def link_lost(self) -> None:
        self._relay.from_link("no_data", True)

    def check_link(self) -> bool:
        """Raise `no_data` if valid samples are overdue, and tell whether they are."""
        speed = self._layout.speed if self._layout else 1.0
        overdue = self._silence_check.is_overdue(self.runner.rate, speed)
        if overdue:
            self.link_lost()
        return overdue

    def fell_behind(self) -> None:
        if self._rate_check:
            self._rate_check.fell_behind(self._clock())

    def summarise(self) -> None:
        self._report(self._relay.summary())

    def _count_time_away(self) -> None:
        if self._rate_check:
            self._rate_check.interrupt()
        # At least one sample, so that no filter joins the end of one stream to the next.
        if self._relay.samples:
            self._skip(max(1, round(self._silence_check.uncounted_seconds() * self.runner.rate)))

    def _take_layout(self, layout: Layout) -> None:
        if layout == self._layout:
            return
        is_first, self._layout, self._match = self._layout is None, layout, None
        try:
            runner, found = self._matcher.for_layout(layout, self.runner, begun=self._has_begun)
        except InputError as error:
            if is_first:
                raise
            log.warning("the source has changed and is not being watched: %s", error)
            self.link_lost()
            return
        self._rate_check = RateCheck(layout, runner.rate, may_be_file=self._may_be_file)
        self._go_on_with(runner, found)

    def _go_on_with(self, runner: Runner, found: Match | None) -> None:
        self._relay.hand_over(runner)
        self._match, self._scale_check = found, ScaleCheck(runner)
        for warning in found.warnings if found else ():
            log.warning("%s", warning)

    def _take_samples(self, values: "array[float]") -> None:
        assert self._layout, "a decoder gives a layout before any samples"
        width, rate = len(self._layout.channels), self.runner.rate
        count = len(values) // width
        if self._match is None:
            self._skip(round(count * rate / (self._layout.rate or rate)))
            return
        chosen = choose(values, width, self._match)
        self._check_rate(count, real=True)
        has_valid = any(map(math.isfinite, chosen))
        if has_valid and self._relay.causes.has("no_data", "link"):
            self._end_outage(chosen)
        else:
            self._push(chosen)
        self._scale_check.pushed(chosen)
        if has_valid:
            self._has_begun = True
            self._silence_check.were_valid()
            if self._lead_check.unmarked(count, rate):
                self._relay.lead_came_back()

    def _end_outage(self, values: "array[float]") -> None:
        """It ends at one sample. Push that alone, so that events stay in order."""
        first_valid = next(at for at, value in enumerate(values) if math.isfinite(value))
        width = self.runner.width
        at = first_valid - first_valid % width
        self._push(values[:at])
        self._push(values[at : at + width])
        self._relay.from_link("no_data", False)
        self._push(values[at + width :])

    def _take_lead_off(self, count: int) -> None:
        if self._rate_check:
            self._rate_check.interrupt()  # A sketch prints its mark faster than a number.
        if self._lead_check.marked(count, self.runner.rate):
            self._relay.lead_came_off()
        self._skip(count)
        self._silence_check.were_valid()

    def _check_rate(self, count: int, *, real: bool = False) -> None:
        if self._rate_check:
            now = self._clock()
            self._rate_check.arrived(count, now)
            if real:
                self._rate_check.delivered(count, now)
            self._relay.from_link("rate_mismatch", self._rate_check.is_wrong)

    def _push(self, values: "array[float]") -> None:
        if values:
            self._on_samples(values)
        self._relay.push(values)
        self._silence_check.counted()

    def _skip(self, count: int) -> None:
        self._on_samples(count)
        self._relay.skip(count)
        self._silence_check.counted()
