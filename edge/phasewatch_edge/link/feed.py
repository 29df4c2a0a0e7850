"""Takes a decoder's messages to the runner, past each check of the link."""

import logging
import math
import time
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace

from phasewatch_edge.channels import Channel, Match
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm
from phasewatch_edge.limits import HeartRateLimits, timeout_seconds
from phasewatch_edge.link.causes import Report
from phasewatch_edge.link.lead_check import LeadCheck
from phasewatch_edge.link.matcher import Matcher, as_named_by_source, chooser
from phasewatch_edge.link.rate_check import RateCheck
from phasewatch_edge.link.rate_finder import SLOWEST_HELD, RateFinder, believed, fastest_board
from phasewatch_edge.link.receiver import Receiver
from phasewatch_edge.link.relay import Relay
from phasewatch_edge.link.scale_check import ScaleCheck
from phasewatch_edge.link.silence_check import SilenceCheck
from phasewatch_edge.link.step_check import StepCheck
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Message, Samples, Start

log = logging.getLogger(__name__)

MISFIT = "the source does not fit the model, and is not being watched"
OnSamples = Callable[["array[float] | int"], None]


class Feed(Receiver):
    """The `Receiver` of a running monitor.

    `on_samples` gets the runner's channels just before the runner does, and each gap as a count.
    Where nobody states a live source's rate, it is measured: at the start, after each outage, and
    when the clock shows it to be wrong.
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
        may_refuse: bool = True,
    ) -> None:
        self._report, self._clock, self._may_be_file = report, clock, may_be_file
        self._may_refuse = may_refuse
        self._on_samples = on_samples or (lambda _: None)
        self._matcher, self._given_rate = Matcher(channels, limits, relearn_after), rate
        self._layout: Layout | None = None
        self._due_rate = 0.0  # Measured, and to be taken up between two messages.
        self._finder: RateFinder | None = None
        self._explained = self._misfit = self.rate_note = ""
        runner, self._match = self._matcher.runner_for(model, None, rate)
        self.channels: tuple[Channel, ...] = runner.channels  # As people should see them.
        self._relay = Relay(runner, report)
        self.learned_states = self._relay.learned_states
        self._rate_check: RateCheck | None = None
        self._scale_check = ScaleCheck(runner)
        self._step_check = StepCheck((), runner.rate)
        self._lead_check = LeadCheck()
        self._silence_check = SilenceCheck(clock)
        self._is_steady, self._unchecked = False, array("d")
        self._choose: Callable[[array[float]], array[float]] = lambda values: values

    @property
    def runner(self) -> Runner:
        """It is replaced with the model or the witnesses, and when the source states its rate."""
        return self._relay.runner

    @property
    def samples(self) -> int:
        """How many the runners have had. `on_samples` may be a fifth of a second behind."""
        return self._relay.samples

    @property
    def is_timing(self) -> bool:
        """Whether samples are being held until their rate is known."""
        return bool(self._finder and self._finder.held)

    @property
    def explanations(self) -> dict[str, str]:
        """What the link knows of the cause of each of its conditions."""
        check = self._rate_check
        mismatch = check.explanation() if check and check.is_wrong else ""
        return {"no_data": self._misfit or self._explained, "rate_mismatch": mismatch}

    @property
    def troubles(self) -> dict[str, str]:
        """What is wrong with the signal, though no alarm says so."""
        return {"signal": self._step_check.problem} if self._step_check.problem else {}

    def at_sample(self, alarm: Alarm, sample: int) -> Alarm:
        return replace(alarm, sample=sample, seconds=self._relay.seconds_at(sample))

    def take_model(self, model: Model) -> None:
        """Go on with another model. Raises InputError, and keeps the old one, if it cannot."""
        # A source that states no rate has not changed its pace because the model has.
        rate = self.runner.rate if self._layout or self._relay.samples else self._given_rate
        if self._layout and not self._layout.is_guess(self._given_rate):
            rate = self._layout.rate_given(self._given_rate)
        self._go_on_with(*self._matcher.runner_for(model, self._layout, rate))

    def set_limits(self, limits: HeartRateLimits) -> None:
        self.runner.set_heart_rate_limits(limits)
        self._matcher.limits = limits

    def start_afresh(self, limits: HeartRateLimits | None) -> None:
        """Forget all that was learned of the patient, and their alarms."""
        self._matcher.limits = limits if self.runner.heart_rate_limits else None
        layout = self._layout if self._match else None
        runner, found = self._matcher.runner_for(self.runner.model, layout, self.runner.rate)
        self.runner.relearner.abandon("restart")
        self.learned_states.clear()
        self._go_on_with(runner, found)
        self._relay.drop_carried()

    def handle(self, message: Message) -> None:
        """Raises InputError if the first layout does not suit the model, and it `may_refuse`."""
        self._is_steady = False
        if self._due_rate:
            self._follow(self._due_rate)
        if self._finder and isinstance(message, Samples | Gap) and not isinstance(message, LeadOff):
            self._hold(self._finder, message)
        elif isinstance(message, Samples):
            self._take_samples(message.values)
        elif isinstance(message, Start):
            self._time_afresh()
            self._count_time_away()
        elif isinstance(message, Layout):
            self._take_layout(message)
        elif isinstance(message, LeadOff):
            if self._finder:
                self._time_afresh()  # A sketch prints its mark faster than a number.
            self._take_lead_off(message.count)
        elif isinstance(message, Gap):
            self._check_rate(message.count)
            self._skip(message.count)

    def explain(self, text: str) -> None:
        self._explained = text

    def patience(self) -> float:
        speed = self._layout.speed if self._layout else 1.0
        return timeout_seconds(self.runner.rate) / min(speed, 1.0)

    def timed_rate(self) -> float | None:
        return self.runner.rate if self._match and self._is_followed(0) else None

    def link_opened(self) -> None:
        self._silence_check.restart()

    def link_lost(self) -> None:
        self._is_steady = False
        self._time_afresh()
        self._relay.from_link("no_data", True)

    def check_link(self) -> bool:
        """Raise `no_data` if valid samples are overdue, and tell whether they are."""
        overdue = self._silence_check.is_overdue(self.patience())
        if overdue:
            self.link_lost()
        return overdue

    def fell_behind(self) -> None:
        if self._rate_check:
            self._rate_check.fell_behind(self._clock())

    def summarise(self) -> None:
        self._release()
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
        rate = layout.rate_given(self._given_rate) or self.runner.rate
        # Samples that came just before their source stated its rate are of that rate.
        is_same_board = self._layout and self._layout.channels == layout.channels
        held = self._finder.held if self._finder and is_same_board else []
        if not held:
            self._release()
        is_first, self._layout, self._finder, self.rate_note = not self._layout, layout, None, ""
        if layout.rate and self._given_rate not in (None, rate):
            log.warning("the source says that its rate is %g Hz, so --rate is not used", rate)
        elif not is_first and rate != self.runner.rate:
            self._note_rate(f"The source's rate is now {rate:g} Hz, and the monitor follows it")
        self._take_up(rate, is_first=is_first)
        self._replay(held)
        self._time_afresh()

    def _take_up(self, rate: float, *, is_first: bool = False) -> None:
        assert self._layout
        try:
            runner, found = self._matcher.runner_for(
                self.runner.model, self._layout, rate, self.runner
            )
        except InputError as error:
            if is_first and self._may_refuse:
                raise
            misfit = f"{MISFIT}: {error}"
            if misfit != self._misfit:
                log.warning("%s", misfit)
            self._match, self._misfit, self._rate_check = None, misfit, None
            self._relay.from_link("no_data", True)
            return
        self._rate_check = RateCheck(
            self._layout, rate, may_be_file=self._may_be_file, is_followed=self._is_followed
        )
        if runner is not self.runner or found != self._match:
            self._go_on_with(runner, found)

    def _go_on_with(self, runner: Runner, found: Match | None) -> None:
        self._relay.hand_over(runner)
        self._is_steady = False
        self._match, self._scale_check, self.channels = found, ScaleCheck(runner), runner.channels
        if found and self._layout:
            self._misfit, self.channels = "", as_named_by_source(runner, self._layout, found)
            self._choose = chooser(len(self._layout.channels), found)
            self._step_check = StepCheck(self.channels, runner.rate, runner.model)
            for warning in found.warnings:
                log.warning("%s", warning)

    def _is_followed(self, measured: float) -> bool:
        """Whether a rate is for the clock to say, and could be a board's."""
        if not self._layout or self._may_be_file or not self._layout.is_guess(self._given_rate):
            return False
        return measured <= fastest_board(self._layout, self.runner.model.signal.rate)

    def _time_afresh(self) -> None:
        self._release()
        if self._layout and self._is_followed(0) and self.runner.rate >= SLOWEST_HELD:
            self._finder = RateFinder(self._layout)

    def _hold(self, finder: RateFinder, message: Samples | Gap) -> None:
        assert self._layout
        finder.hold(message, self._clock())
        self._silence_check.counted()
        if isinstance(message, Samples) and any(map(math.isfinite, message.values)):
            self._silence_check.were_valid()
        measured = finder.measured(fastest_board(self._layout, self.runner.model.signal.rate))
        if measured is not None:
            self._follow(measured)
            self._release()

    def _follow(self, measured: float) -> None:
        assert self._layout
        fastest = fastest_board(self._layout, self.runner.model.signal.rate)
        rate, self._due_rate = believed(measured, self.runner.rate, fastest), 0.0
        if rate != self.runner.rate:
            self._note_rate(f"Samples arrive at {rate:g} Hz, and the monitor follows that rate")
        self._take_up(rate)

    def _note_rate(self, note: str) -> None:
        if note != self.rate_note:
            self.rate_note = note
            log.info("%s.", note)

    def _release(self) -> None:
        finder, self._finder = self._finder, None
        self._replay(finder.held if finder else [])

    def _replay(self, held: Sequence[Samples | Gap]) -> None:
        """They come at once now, which is not the source's doing."""
        check, self._rate_check = self._rate_check, None
        for message in held:
            self.handle(message)
        self._rate_check = check

    def _take_samples(self, values: "array[float]") -> None:
        assert self._layout, "a decoder gives a layout before any samples"
        if self._match is None:
            count, rate = len(values) // len(self._layout.channels), self.runner.rate
            self._skip(round(count * rate / (self._layout.rate or rate)))
            return
        chosen = self._choose(values)
        if self._relay.causes.has("no_data", "link") and any(map(math.isfinite, chosen)):
            self._end_outage(chosen)
        else:
            self._push(chosen)
        self._check(chosen)

    def _check(self, chosen: "array[float]") -> None:
        """The runner has had these."""
        count = len(chosen) // self.runner.width
        self._silence_check.counted()
        self._check_rate(count, real=True)
        self._scale_check.pushed(chosen)
        self._step_check.take(chosen)
        if any(map(math.isfinite, chosen)):
            self._silence_check.were_valid()
            if self._lead_check.unmarked(count, self.runner.rate):
                self._relay.lead_came_back()
        self._is_steady = not (self._due_rate or self._finder) and self._relay.is_plain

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
        if self._rate_check and self._layout:
            now = self._clock()
            self._rate_check.arrived(count, now)
            if real:
                self._rate_check.delivered(count, now)
            if self._rate_check.is_wrong and self._is_followed(self._rate_check.measured):
                self._due_rate = self._rate_check.measured
            else:
                self._relay.from_link("rate_mismatch", self._rate_check.is_wrong)

    def _push(self, values: "array[float]") -> None:
        if values:
            self._on_samples(values)
        self._relay.push(values)

    def _skip(self, count: int) -> None:
        self._on_samples(count)
        self._relay.skip(count)
        self._silence_check.counted()
