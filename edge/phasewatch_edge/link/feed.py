"""Takes a decoder's messages to the monitor, and says when nothing is being watched."""

import logging
import math
import time
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace

from phasewatch_edge.channels import Match, match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm, Summary
from phasewatch_edge.limits import patience_seconds
from phasewatch_edge.link.causes import Cause, Conditions, Report
from phasewatch_edge.link.rate_check import Timing
from phasewatch_edge.link.scale_check import SpreadCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Message, Samples, Start
from phasewatch_edge.monitor import Monitor

log = logging.getLogger(__name__)

OnSamples = Callable[["array[float] | int"], None]

# While missing samples still arrive, the kernel is counting too. This lets it speak first, so
# that the alarm falls on the same sample as in a scan.
_GRACE_SECONDS = 0.5
# Seconds of signal that a new model gets to raise what the old one had raised.
_CARRY_SECONDS = {"changed": 30.0, "no_data": 5.0}
_USUAL_CARRY_SECONDS = 15.0
_FEWEST_CARRIED = 10
# A loose electrode makes the board's mark flicker. These seconds of signal make one alarm of it.
_MARKED_SECONDS = 0.1
_UNMARKED_SECONDS = 0.5


class Supervisor:
    """`no_data` and `lead_off` are each one alarm, raised while the kernel or the link says so."""

    def __init__(
        self,
        model: Model,
        report: Report,
        *,
        rate: float | None = None,
        channels: Sequence[str | int] = (),
        clock: Callable[[], float] = time.monotonic,
        on_samples: OnSamples | None = None,
        may_be_file: bool = False,
    ) -> None:
        self._model = model
        self._report = report
        self.given_rate = rate
        self._choices = channels
        self._clock = clock
        self.monitor = Monitor(model, rate=rate)
        self._layout: Layout | None = None
        self._match: Match | None = None
        self._on_samples = on_samples or (lambda _: None)
        self._conditions = Conditions(report)
        self._earlier = Summary(0, 0)  # What the monitors before this one counted.
        self._may_be_file = may_be_file
        self._timing: Timing | None = None
        self._spread = SpreadCheck(model, self.monitor.rate)
        self._marked = self._unmarked = 0
        self._kernel_blind = False
        self._counted_at = self._heard_at = self._valid_at = clock()

    @property
    def samples(self) -> int:
        """How many samples have passed, under every model so far."""
        return self._earlier.samples + self.monitor.samples

    @property
    def is_calm(self) -> bool:
        """Whether the next moment cannot bring an event. A fast replay brings it sooner."""
        in_real_time = self._layout is not None and self._layout.speed <= 1
        return in_real_time and self.monitor._is_calm and not self._conditions.any_on

    def take_model(self, model: Model) -> None:
        """Go on with another model. Raises InputError, and keeps the old one, if it cannot."""
        layout = self._layout
        found = match(model.signal, layout.channels, self._choices) if layout else None
        # A source that states no rate has not changed its pace because the model has.
        rate = self.monitor.rate if layout or self.samples else self.given_rate
        self._replace_monitor(Monitor(model, rate=rate))
        self._model = model
        if layout and found and layout.rate_given(self.given_rate) in (None, self.monitor.rate):
            self._take_match(found)
        else:
            self._match = None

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
            self._time(message.count)
            self._skip(message.count)

    def link_opened(self) -> None:
        self._heard_at = self._valid_at = self._clock()

    def link_lost(self) -> None:
        self._set("link", "no_data", True)

    def check_link(self) -> bool:
        """Raise `no_data` if valid samples are overdue, and tell whether they are."""
        speed = min(self._layout.speed, 1.0) if self._layout else 1.0
        waited = self._clock() - min(self._heard_at, self._valid_at + _GRACE_SECONDS)
        overdue = waited >= patience_seconds(self.monitor.rate) / speed
        if overdue:
            self.link_lost()
        return overdue

    def fell_behind(self) -> None:
        if self._timing:
            self._timing.fell_behind(self._clock())

    def summarise(self) -> None:
        self._report(self._summary())

    def _summary(self) -> Summary:
        return Summary(self.samples, self._earlier.missing + self.monitor.missing)

    def _count_time_away(self) -> None:
        if self._timing:
            self._timing.interrupt()
        # At least one sample, so that no filter joins the end of one stream to the next.
        if self.samples:
            self._skip(max(1, round((self._clock() - self._counted_at) * self.monitor.rate)))

    def _take_layout(self, layout: Layout) -> None:
        if layout == self._layout:
            return
        is_first, self._layout, self._match = self._layout is None, layout, None
        try:
            found = match(self._model.signal, layout.channels, self._choices)
            self._take_rate(layout.rate_given(self.given_rate) or self.monitor.rate)
        except InputError as error:
            if is_first:
                raise
            log.warning("the source has changed and is not being watched: %s", error)
            self.link_lost()
            return
        self._timing = Timing(layout, self.monitor.rate, may_be_file=self._may_be_file)
        self._take_match(found)

    def _take_match(self, found: Match) -> None:
        self._match = found
        self._spread = SpreadCheck(self._model, self.monitor.rate)
        for warning in found.warnings:
            log.warning("%s", warning)

    def _take_rate(self, rate: float) -> None:
        if rate == self.monitor.rate:
            return
        if self.samples > self._summary().missing:
            raise InputError(
                f"its rate went from {self.monitor.rate:g} to {rate:g} Hz; "
                "set it back, or start the monitor again"
            )
        self._replace_monitor(Monitor(self._model, rate=rate))
        if self.given_rate not in (None, rate):
            log.warning("the source says that its rate is %g Hz, so --rate is not used", rate)

    def _take_samples(self, values: "array[float]") -> None:
        assert self._layout, "a decoder gives a layout before any samples"
        width = len(self._layout.channels)
        if self._match is None:
            rate = self._layout.rate or self.monitor.rate
            self._skip(round(len(values) // width * self.monitor.rate / rate))
            return
        chosen = _choose(values, width, self._match)
        self._time(len(values) // width, real=True)
        self._spread.push(chosen)
        has_valid = any(map(math.isfinite, chosen))
        if has_valid and self._conditions.has("no_data", "link"):
            # The outage ends at one sample. Push it alone, so that events stay in order.
            first_valid = next(at for at, value in enumerate(chosen) if math.isfinite(value))
            kept = len(self._match.columns)
            at = first_valid - first_valid % kept
            self._push(chosen[:at])
            self._push(chosen[at : at + kept])
            self._set("link", "no_data", False)
            chosen = chosen[at + kept :]
        self._push(chosen)
        if has_valid:
            self._valid_at = self._heard_at
            self._take_lead_on(len(values) // width)

    def _replace_monitor(self, monitor: Monitor) -> None:
        self._earlier, self.monitor = self._summary(), monitor
        self._kernel_blind = False
        self._conditions.carry_over()

    def _take_lead_off(self, count: int) -> None:
        if self._timing:
            self._timing.interrupt()  # A sketch prints its mark faster than a number.
        self._marked, self._unmarked = self._marked + count, 0
        if self._marked >= _MARKED_SECONDS * self.monitor.rate:
            self._set("link", "lead_off", True)
            self._set("link", "no_data", False)
            self._set("kernel", "no_data", False)
        self._skip(count)
        self._valid_at = self._heard_at

    def _take_lead_on(self, count: int) -> None:
        self._unmarked += count
        if self._marked and self._unmarked >= _UNMARKED_SECONDS * self.monitor.rate:
            self._marked = 0
            self._set("kernel", "no_data", self._kernel_blind)
            self._set("link", "lead_off", False)

    def _time(self, count: int, *, real: bool = False) -> None:
        if self._timing:
            now = self._clock()
            self._timing.arrived(count, now)
            if real:
                self._timing.delivered(count, now)
            self._set("link", "rate_mismatch", self._timing.is_wrong)

    def _push(self, values: "array[float]") -> None:
        if values:
            self._on_samples(values)
        self._relay(self.monitor.push(values))

    def _skip(self, count: int) -> None:
        self._on_samples(count)
        self._relay(self.monitor.skip(count))

    def _relay(self, alarms: list[Alarm]) -> None:
        for alarm in alarms:
            sample = self._earlier.samples + alarm.sample
            seconds = sample / self.monitor.rate
            if alarm.condition == "no_data":
                self._kernel_blind = alarm.state == "raised"
                if self._kernel_blind and self._conditions.has("lead_off", "link"):
                    continue  # The board has said why there are no samples.
            self._conditions.update("kernel", replace(alarm, sample=sample, seconds=seconds))
        for condition in self._conditions.held_by("carried"):
            seconds = _CARRY_SECONDS.get(condition, _USUAL_CARRY_SECONDS)
            is_due = self.monitor.samples >= max(seconds * self.monitor.rate, _FEWEST_CARRIED)
            if is_due or self._conditions.has(condition, "kernel"):
                self._set("carried", condition, False)
        self._counted_at = self._heard_at = self._clock()

    def _set(self, cause: Cause, condition: str, on: bool) -> None:
        if on != self._conditions.has(condition, cause):
            sample = max(0, self.samples - 1)
            alarm = Alarm(
                "raised" if on else "cleared", condition, sample, sample / self.monitor.rate
            )
            self._conditions.update(cause, alarm)


def _choose(values: "array[float]", width: int, found: Match) -> "array[float]":
    """The model's channels, in its order and units."""
    kept = len(found.columns)
    if found.factors == (1,):
        return values[found.columns[0] :: width]
    chosen = array("d", bytes(8 * kept * (len(values) // width)))
    for place, (column, factor) in enumerate(zip(found.columns, found.factors, strict=True)):
        channel = values[column::width]
        chosen[place::kept] = channel if factor == 1 else array("d", [v * factor for v in channel])
    return chosen
