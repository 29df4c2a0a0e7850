"""The state of one bedside, shared by the detection loop and every output."""

import logging
import threading
import time
from array import array
from collections.abc import Callable

from phasewatch_edge.bedside.annunciator import Annunciator, Record
from phasewatch_edge.bedside.recent import Recent
from phasewatch_edge.engine.notebook import Notebook
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Relearning

log = logging.getLogger(__name__)


class Output:
    """None of these may block: the detection loop waits for them."""

    def take(self, record: Record) -> None:
        """One of the records that docs/bedside.md lists."""

    def turn(self) -> None:
        """Called by the detection loop at each turn, and before new samples push out old ones."""

    def close(self) -> None:
        """May wait a few seconds, to finish what is under way."""


class Desk:
    """`runner` gives the current runner, which changes with the model or the witnesses."""

    def __init__(self, runner: Callable[[], Runner], notebook: Notebook | None = None) -> None:
        self.runner, self.notebook = runner, notebook or Notebook()
        self._requests: list[Callable[[], object]] = []
        self.outputs: list[Output] = []
        self.recent = Recent(runner().channels, runner().rate)
        self._annunciator = Annunciator()
        self._lock = threading.RLock()
        self._last_id = 0
        self._troubles: dict[str, str] = {}
        self._turned_at = time.monotonic()

    def restore(self, latched: list[Record], last_id: int) -> None:
        self._last_id = last_id
        for record in latched:
            self._annunciator.restore(record)
            log.warning("%s at %s is not yet acknowledged", record["condition"], record["time"])

    def take_event(self, event: Alarm | Relearning) -> None:
        with self._lock:
            record = self._stamped(event.as_dict())
            if isinstance(event, Alarm):
                self._annunciator.update(record)
            self._tell(record)

    def take_samples(self, values: "array[float] | int") -> None:
        self.turn()
        runner, recent = self.runner(), self.recent
        if (runner.channels, runner.rate) != (recent.channels, recent.rate):
            self.recent = Recent(runner.channels, runner.rate, recent.end)
        self.recent.add(values)

    def turn(self) -> None:
        self._turned_at = time.monotonic()
        for output in self.outputs:
            self._safely(output, output.turn)

    def soon(self, action: Callable[[], object]) -> None:
        """Have the loop do something between samples. Safe from any thread or signal handler."""
        self._requests.append(action)

    def serve_requests(self) -> None:
        while self._requests:
            self._requests.pop(0)()

    def acknowledge(self, newest_id: int | None = None) -> None:
        with self._lock:
            if conditions := self._annunciator.acknowledge(newest_id):
                self._tell(self._stamped({"event": "acknowledged", "conditions": conditions}))

    def pause(self) -> None:
        with self._lock:
            self._annunciator.pause(time.monotonic())
            self._tell(self._stamped({"event": "paused"}))

    def resume(self) -> None:
        with self._lock:
            self._annunciator.resume()
            self._tell(self._stamped({"event": "resumed"}))

    def trouble(self, output: str, problem: str | None) -> None:
        """Say what is wrong with an output, or None once it works again. Never blocks."""
        if problem != self._troubles.get(output):
            others = {name: text for name, text in self._troubles.items() if name != output}
            self._troubles = others | ({output: problem} if problem else {})
            if problem:
                log.warning("%s: %s; still watching", output, problem)
            else:
                log.info("%s: working again", output)

    def latched(self) -> list[Record]:
        with self._lock:
            return self._annunciator.latched()

    def state(self) -> Record:
        """`idle_seconds` is the time since the detection loop last turned."""
        runner = self.runner()
        rules = [rhythm.rules for rhythm in runner.pipeline.rhythms]
        limits = next(([one.lowest_rate, one.highest_rate] for one in rules), None)
        with self._lock:
            now = time.monotonic()
            return {
                "alarms": self._annunciator.shown(),
                "sound": self._annunciator.sounding(now),
                "pause_seconds": self._annunciator.pause_left(now),
                "heart_rate": runner.heart_rate,
                "heart_rate_limits": limits,
                "scores": runner.scores,
                "relearning": _relearning(runner),
                "samples": self.recent.end,
                "troubles": self._troubles,
                "idle_seconds": max(now - self._turned_at, 0.0),
            }

    def close(self) -> None:
        for output in self.outputs:
            self._safely(output, output.close)

    def _stamped(self, record: Record) -> Record:
        self._last_id += 1
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        return record | {"id": self._last_id, "time": stamp}

    def _tell(self, record: Record) -> None:
        for output in self.outputs:
            self._safely(output, output.take, record)

    def _safely(self, output: Output, action: Callable[..., None], *arguments: Record) -> None:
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
        "learned": len(relearner.lessons),
        "in_learned_state": relearner.is_in_learned_state,
        "refusal": relearner.refusal(),
    }
