"""One bed or machine: its pipeline, its alarms, and the outputs that show them."""

import logging
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from phasewatch_edge.bedside.alarms.manager import AlarmManager
from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.alarms.words import advice
from phasewatch_edge.bedside.log.clock import OwnClock
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.events import ARRESTS, Alarm, Relearning
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.messages import Clock, Finding, Message, Notice, Setup
from phasewatch_edge.link.pipeline import Options, Pipeline
from phasewatch_edge.link.wire.messages import Gap, Samples

log = logging.getLogger(__name__)

_SOUND_TEST_SECONDS = 1.5
_SIGNAL_TROUBLES = ("signal", "lead", "sensor")


class Output:
    """None of these may block: the detection loop waits for them."""

    def take(self, record: Record) -> None:
        """One of the records that docs/reference/log.md lists."""

    def take_samples(self, values: "array[float] | int") -> None:
        """Whole samples of the bed's `channels`, or the length of a gap."""

    def turn(self) -> None:
        """Called by the detection loop at each turn, and before new samples push out old ones."""

    def close(self) -> None:
        """May wait a few seconds, to finish what is under way."""


class Bed:
    """`report` gets each event after the outputs. Other threads change it only through `soon`."""

    def __init__(
        self,
        model: Model,
        report: Callable[[Alarm | Relearning], None],
        options: Options,
        *,
        name: str | None = None,
        clock: Clock = time.monotonic,
    ) -> None:
        self.name, self.clock, self._report = name, OwnClock(clock), report
        self.pipeline = Pipeline(self.take, clock, model, options)
        self.alarms = AlarmManager(self.pipeline.detection, self.clock, self._tell)
        self.outputs: list[Output] = []
        self.channels = self.runner.channels  # As the source names them.
        self.recent = Recent(self.channels, self.runner.rate)
        self.notices: dict[str, str] = {}
        self._given_limits = self.runner.heart_rate_limits
        self._troubles: dict[str, str] = {}
        self._requests: list[Callable[[], object]] = []
        self._turned_at, self._testing_until = clock(), float("-inf")
        self._turn_by = 0

    @property
    def runner(self) -> Runner:
        """It changes with the model, the auxiliary channels, the rate and the patient."""
        return self.pipeline.detection.runner

    @property
    def subject(self) -> str:
        model = self.runner.model
        is_person = model.signal.has_rhythm or model.content["training"].get("preset") == "eeg"
        return "patient" if is_person else "machine"

    def take(self, message: Message) -> None:
        if isinstance(message, (Samples, Gap)):
            if self.recent.end >= self._turn_by:  # However fast samples come.
                self.turn()
            values = message.values if isinstance(message, Samples) else message.count
            self.recent.add(values)
            for output in self.outputs:
                self._safely(output, output.take_samples, values)
        elif isinstance(message, Finding):
            self.alarms.take(message)
        elif isinstance(message, Relearning):
            self.alarms.note(message.as_dict(), message)
        elif isinstance(message, Notice):
            self.notices = self.notices | {message.topic: message.text}
        elif isinstance(message, Setup):
            self._set_up(message.runner, message.channels)

    def turn(self) -> None:
        self._turned_at = self.clock.ticks()
        self._turn_by = self.recent.end + self.recent.spare
        self.alarms.turn(is_fed=not self.pipeline.timing.rate.is_holding)
        for output in self.outputs:
            self._safely(output, output.turn)

    def soon(self, action: Callable[[], object]) -> None:
        """Have the loop do something between samples. Safe from any thread or signal handler."""
        self._requests.append(action)

    def serve_requests(self) -> None:
        while self._requests:
            self._requests.pop(0)()

    def test_sound(self) -> None:
        self._testing_until = self.clock.ticks() + _SOUND_TEST_SECONDS

    def new_patient(self) -> None:
        self.pipeline.restart(self._given_limits)
        self.alarms.end_patients_alarms()
        self.recent = Recent(self.recent.channels, self.recent.rate, self.recent.end)
        self.alarms.note({"event": "new_patient"})

    def set_model(self, model: Model) -> None:
        """Between two samples. Raises InputError, and keeps the old one, if it does not fit."""
        self.pipeline.set_model(model, self.recent.kept())
        self.alarms.note({"event": "model"})

    def set_limits(self, limits: HeartRateLimits) -> None:
        self.pipeline.set_limits(limits)
        given = list(self._given_limits or ())
        self.alarms.note({"event": "limits", "low": limits[0], "high": limits[1], "given": given})

    def restore_limits(self, record: Record) -> None:
        """Limits set on the page outlast a restart, unless the options have changed since."""
        if self._given_limits and record.get("given") == list(self._given_limits):
            self.pipeline.set_limits((record["low"], record["high"]))

    def trouble(self, output: str, problem: str | None) -> None:
        """Say what is wrong with an output, or None once it works again. Never blocks."""
        if problem != self._troubles.get(output):
            others = {name: text for name, text in self._troubles.items() if name != output}
            self._troubles = others | ({output: problem} if problem else {})
            if problem:
                log.warning("%s: %s; still watching", output, problem)
            else:
                log.info("%s: working again", output)

    @contextmanager
    def trying(self, output: str) -> Iterator[None]:
        """Within this, what the machine lacks today is a trouble, and stops nothing."""
        try:
            yield
        except (UnavailableError, OSError) as error:
            self.trouble(output, f"not in use: {error}")

    def state(self) -> Record:
        """`idle_seconds` is the time since the detection loop last turned."""
        runner, notices = self.runner, self.notices
        now, state = self.clock.ticks(), self.alarms.state()
        is_arrest = any(one["active"] and one["condition"] in ARRESTS for one in state["alarms"])
        faults = {topic: notices[topic] for topic in _SIGNAL_TROUBLES if notices.get(topic)}
        return state | {
            "alarms": [one | advice(one, notices, self.subject) for one in state["alarms"]],
            "testing_sound": now < self._testing_until,
            "heart_rate": None if is_arrest else runner.heart_rate,
            "heart_rate_source": None if is_arrest else runner.heart_rate_source,
            "heart_rate_limits": list(runner.heart_rate_limits or ()) or None,
            "watches_af": runner.watches_af if runner.model.signal.has_af else None,
            "scores": runner.scores,
            "relearning": _relearning(runner),
            "samples": self.recent.end,
            "rate_note": notices.get("rate", ""),
            "troubles": self._troubles | faults,
            "idle_seconds": max(now - self._turned_at, 0.0),
        }

    def close(self) -> None:
        for output in self.outputs:
            self._safely(output, output.close)

    def _set_up(self, runner: Runner, channels: tuple[Channel, ...]) -> None:
        self.alarms.take_runner()
        # Clips keep the names that events use, and the units that the source does.
        pairs = zip(runner.channels, channels, strict=True)
        kept, self.channels = tuple(Channel(own.name, sent.unit) for own, sent in pairs), channels
        if (kept, runner.rate) != (self.recent.channels, self.recent.rate):
            self.recent = Recent(kept, runner.rate, self.recent.end)

    def _tell(self, record: Record, event: Alarm | Relearning | None) -> None:
        for output in self.outputs:
            self._safely(output, output.take, record)
        if event:
            self._report(event)

    def _safely(self, output: Output, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except Exception as error:  # A fault in an output must not end the watch.
            self.trouble(type(output).__name__, f"failed with {error!r}")


def _relearning(runner: Runner) -> Record | None:
    if not runner.pipeline.change.units:
        return None
    relearner = runner.relearner
    return {
        "seconds_left": relearner.seconds_left,
        "learned": len(relearner.states),
        "in_learned_state": relearner.is_in_learned_state,
        "refusal": relearner.refusal(),
    }
