"""Makes one run of alarms out of the link's own and those of one runner after another."""

from dataclasses import replace

from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Summary
from phasewatch_edge.link.causes import Cause, Causes, Report

# Seconds of signal that a new model gets to raise what the old one had raised.
_CARRY_SECONDS = {"changed": 30.0, "no_data": 5.0}
_USUAL_CARRY_SECONDS = 15.0
_FEWEST_CARRIED = 10


class Relay:
    """`no_data` and `lead_off` are each one alarm, raised while the kernel or the link says so."""

    def __init__(self, runner: Runner, report: Report) -> None:
        self.runner = runner
        self.causes = Causes(report)
        self._earlier = Summary(0, 0)  # What the runners before this one counted.
        self._kernel_blind = False

    @property
    def samples(self) -> int:
        """How many samples have passed, under every model so far."""
        return self._earlier.samples + self.runner.samples

    def summary(self) -> Summary:
        return Summary(self.samples, self._earlier.missing + self.runner.missing)

    def hand_over(self, runner: Runner) -> None:
        """Go on with this runner, keeping the count and, for a while, the alarms."""
        if runner is not self.runner:
            self._earlier, self.runner = self.summary(), runner
            self._kernel_blind = False
            self.causes.carry_over()

    def from_kernel(self, alarms: list[Alarm]) -> None:
        """Take what each push or skip gave, even if that is nothing."""
        for alarm in alarms:
            sample = self._earlier.samples + alarm.sample
            seconds = sample / self.runner.rate
            if alarm.condition == "no_data":
                self._kernel_blind = alarm.state == "raised"
                if self._kernel_blind and self.causes.has("lead_off", "link"):
                    continue  # The board has said why there are no samples.
            self.causes.update("kernel", replace(alarm, sample=sample, seconds=seconds))
        for condition in self.causes.held_by("carried"):
            seconds = _CARRY_SECONDS.get(condition, _USUAL_CARRY_SECONDS)
            is_due = self.runner.samples >= max(seconds * self.runner.rate, _FEWEST_CARRIED)
            if is_due or self.causes.has(condition, "kernel"):
                self._set("carried", condition, False)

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

    def _set(self, cause: Cause, condition: str, on: bool) -> None:
        if on != self.causes.has(condition, cause):
            sample = max(0, self.samples - 1)
            alarm = Alarm(
                "raised" if on else "cleared", condition, sample, sample / self.runner.rate
            )
            self.causes.update(cause, alarm)
