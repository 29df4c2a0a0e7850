"""Makes one run of alarms out of the link's own and those of one runner after another."""

from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from phasewatch_edge.engine.learned_states import LearnedStates
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import RHYTHM_CONDITIONS, Alarm, Relearning, Summary, in_order
from phasewatch_edge.link.causes import Cause, Causes, Report

# Seconds of signal that a new model gets to raise what the old one had raised.
_CARRY_SECONDS = {"changed": 30.0, "no_data": 5.0}
_USUAL_CARRY_SECONDS = 15.0
_FEWEST_CARRIED = 10
# A carried rhythm alarm ends once the new runner has shown a heart rate for so long.
_RECOVERY_SECONDS = 10.0
_GLANCE_SECONDS = 0.25

_Timed = TypeVar("_Timed", Alarm, Relearning)


class Relay:
    """`no_data` and `lead_off` are each one alarm, raised while the kernel or the link says so."""

    def __init__(self, runner: Runner, report: Report) -> None:
        self.runner = runner
        self.causes, self.learned_states, self._report = Causes(report), LearnedStates(), report
        # While samples are being taken, steps of relearning wait for their place among alarms.
        self._relearnings: list[Relearning] | None = None
        runner.relearner.listener = self._take_relearning
        self._earlier = Summary(0, 0)  # What the runners before this one counted.
        self._origin = (0, 0.0)  # The sample at which the present rate began, and its time.
        self._kernel_blind = False
        self._beating_since: int | None = None  # In the runner's samples.

    @property
    def samples(self) -> int:
        """How many samples have passed, under every model so far."""
        return self._earlier.samples + self.runner.samples

    @property
    def is_plain(self) -> bool:
        """Whether only the kernel's own events can come of the next samples."""
        return not (
            self.causes.held_by("carried")
            or self.causes.has("no_data", "link")
            or self.causes.has("lead_off", "link")
        )

    def seconds_at(self, sample: int) -> float:
        return self._origin[1] + (sample - self._origin[0]) / self.runner.rate

    def drop_carried(self) -> None:
        for condition in self.causes.held_by("carried"):
            self._set("carried", condition, False)

    def summary(self) -> Summary:
        return Summary(self.samples, self._earlier.missing + self.runner.missing)

    def hand_over(self, runner: Runner) -> None:
        """Go on with this runner, keeping the count, and the alarms until it can judge them."""
        if runner is not self.runner:
            self.runner.relearner.abandon("restart")
            if runner.rate != self.runner.rate:
                self._origin = self.samples, self.seconds_at(self.samples)
            self._earlier, self.runner = self.summary(), runner
            self.learned_states.load_into(runner)
            runner.relearner.listener = self._take_relearning
            self._kernel_blind, self._beating_since = False, None
            self.causes.carry_over()
            self._tell_relearner()

    def push(self, values: "array[float]") -> None:
        if not self._carried_rhythm():
            self._take(lambda: self.runner.push(values))
            return
        # In pieces, so that the heart rate is seen all along however the samples come.
        size = max(1, round(_GLANCE_SECONDS * self.runner.rate)) * self.runner.width
        for start in range(0, len(values), size):
            self._take(partial(self.runner.push, values[start : start + size]))

    def go_on_after(self, rest: "array[float]") -> None:
        """The runner was offered samples, and stopped at a change before these."""
        self._take(lambda: self.runner.new_alarms() + self.runner.push(rest))

    def skip(self, count: int) -> None:
        self._take(lambda: self.runner.skip(count))

    def from_link(self, condition: str, on: bool) -> None:
        self._set("link", condition, on)

    def lead_came_off(self) -> None:
        """The board's word explains the lack of samples, so it takes the place of `no_data`."""
        self._set("link", "lead_off", True)
        self._set("link", "no_data", False)
        self._set("kernel", "no_data", False)

    def lead_came_back(self) -> None:
        self._set("kernel", "no_data", self._kernel_blind)
        self._set("link", "lead_off", False)

    def _take(self, run: Callable[[], list[Alarm]]) -> None:
        self._relearnings = []
        alarms, steps, self._relearnings = run(), self._relearnings, None
        for event in in_order(alarms, steps):
            if isinstance(event, Alarm):
                self._from_kernel(self._renumbered(event))
            else:
                self._take_relearning(event)
        for condition in self.causes.held_by("carried"):
            if self.causes.has(condition, "kernel") or self._is_over(condition):
                self._set("carried", condition, False)

    def _take_relearning(self, step: Relearning) -> None:
        if self._relearnings is None:
            self.learned_states.save_from(self.runner)
            self._report(self._renumbered(step))
        else:
            self._relearnings.append(step)

    def _renumbered(self, event: _Timed) -> _Timed:
        sample = self._earlier.samples + event.sample
        return replace(event, sample=sample, seconds=self.seconds_at(sample))

    def _tell_relearner(self) -> None:
        self.runner.relearner.follow(
            [*self.causes.held_by("link"), *self.causes.held_by("carried")]
        )

    def _from_kernel(self, alarm: Alarm) -> None:
        if alarm.condition == "no_data":
            self._kernel_blind = alarm.state == "raised"
            if self._kernel_blind and self.causes.has("lead_off", "link"):
                return  # The board has said why there are no samples.
        carried = self._carried_rhythm()
        if carried and alarm.condition in RHYTHM_CONDITIONS:
            if carried == alarm.condition:
                self.causes.update("kernel", alarm)
            ended = replace(alarm, state="cleared", condition=carried, replaced_by=alarm.condition)
            self.causes.update("carried", ended)
            self._tell_relearner()
        # A heart has been seen, though not by this runner.
        self.causes.update("kernel", replace(alarm, cause="") if carried else alarm)

    def _carried_rhythm(self) -> str | None:
        return next(
            (one for one in self.causes.held_by("carried") if one in RHYTHM_CONDITIONS), None
        )

    def _is_over(self, carried: str) -> bool:
        runner = self.runner
        if carried not in RHYTHM_CONDITIONS or not runner.model.signal.has_rhythm:
            seconds = _CARRY_SECONDS.get(carried, _USUAL_CARRY_SECONDS)
            return runner.samples >= max(seconds * runner.rate, _FEWEST_CARRIED)
        if runner.heart_rate is None:
            self._beating_since = None
            return False
        self._beating_since = self._beating_since or runner.samples
        return runner.samples - self._beating_since >= _RECOVERY_SECONDS * runner.rate

    def _set(self, cause: Cause, condition: str, on: bool) -> None:
        if on != self.causes.has(condition, cause):
            sample = max(0, self.samples - 1)
            alarm = Alarm("raised" if on else "cleared", condition, sample, self.seconds_at(sample))
            self.causes.update(cause, alarm)
            self._tell_relearner()
