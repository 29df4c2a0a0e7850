"""The stage that runs the kernel, and numbers the samples across one runner after another."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from phasewatch_edge.engine.learned_states import LearnedStates
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Relearning, Summary, in_order
from phasewatch_edge.link.messages import FAULTS, Fault, Finding, Message, Send, Setup
from phasewatch_edge.link.wire.messages import Gap, Samples

# Whoever reads the heart rate between two messages sees it this often, however samples come.
_PIECE_SECONDS, _SMALLEST_PIECE = 0.25, 32

_Given = TypeVar("_Given")
_Event = TypeVar("_Event", Alarm, Relearning)


class Detection:
    """Samples and gaps are sent on just before the findings that come of them."""

    def __init__(self, send: Send, runner: Runner) -> None:
        self._send, self.runner, self.learned_states = send, runner, LearnedStates()
        # While samples are being taken, steps of relearning wait for their place among alarms.
        self._steps: list[Relearning] | None = None
        self._earlier = Summary(0, 0)  # What the runners before this one counted.
        self._origin = (0, 0.0)  # The sample at which the present rate began, and its time.
        self._begin(runner)

    @property
    def samples(self) -> int:
        return self._earlier.samples + self.runner.samples

    def summary(self) -> Summary:
        return Summary(self.samples, self._earlier.missing + self.runner.missing)

    def alarm_now(self, condition: str, is_on: bool) -> Alarm:
        sample = max(self.samples - 1, 0)
        return Alarm("raised" if is_on else "cleared", condition, sample, self.seconds_at(sample))

    def seconds_at(self, sample: int) -> float:
        return self._origin[1] + (sample - self._origin[0]) / self.runner.rate

    def take(self, message: Message) -> None:
        if isinstance(message, Samples):
            values, most = message.values, self._most_values
            if len(values) > most:
                for start in range(0, len(values), most):
                    self.take(Samples(values[start : start + most]))
            else:
                self._send(message)
                self._run(self.runner.push, values)
        elif isinstance(message, Fault):
            self._send(Finding(message.cause, self.alarm_now(FAULTS[message.cause], message.is_on)))
        elif isinstance(message, Setup):
            found = self._go_on_with(message.runner, message.past)
            self._send(message)
            for alarm in found:
                now = self.alarm_now(alarm.condition, True)
                self._send(
                    Finding("kernel", replace(alarm, sample=now.sample, seconds=now.seconds))
                )
        else:
            self._send(message)
            if isinstance(message, Gap):
                self._run(self.runner.skip, message.count)

    def _go_on_with(self, runner: Runner, past: Sequence[float]) -> list[Alarm]:
        """Gives the raises of what it finds still on at the end of `past`."""
        if runner is self.runner:
            return []
        self.runner.relearner.abandon("restart")
        if runner.rate != self.runner.rate:
            self._origin = self.samples, self.seconds_at(self.samples)
        self.learned_states.load_into(runner)
        latest = {alarm.condition: alarm for alarm in runner.push(array("d", past))}
        runner.relearner.abandon("restart")  # Nobody has heard of one that began in the past.
        samples, missing = self.samples - runner.samples, self.summary().missing - runner.missing
        self._earlier, self.runner = Summary(samples, missing), runner
        self._begin(runner)
        return [alarm for alarm in latest.values() if alarm.state == "raised"]

    def _begin(self, runner: Runner) -> None:
        runner.relearner.listener = self._take_step
        self._most_values = max(round(_PIECE_SECONDS * runner.rate), _SMALLEST_PIECE) * runner.width

    def _run(self, call: Callable[[_Given], list[Alarm]], given: _Given) -> None:
        self._steps = []
        alarms, steps, self._steps = call(given), self._steps, None
        for event in in_order(alarms, steps):
            if isinstance(event, Alarm):
                self._send(Finding("kernel", self._renumbered(event)))
            else:
                self._take_step(event)

    def _take_step(self, step: Relearning) -> None:
        if self._steps is None:
            self.learned_states.save_from(self.runner)
            self._send(self._renumbered(step))
        else:
            self._steps.append(step)

    def _renumbered(self, event: _Event) -> _Event:
        sample = self._earlier.samples + event.sample
        return replace(event, sample=sample, seconds=self.seconds_at(sample))
