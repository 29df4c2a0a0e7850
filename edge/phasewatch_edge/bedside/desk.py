"""The state of one bedside, shared by the detection loop and every output."""

import logging
import threading
import time
from array import array
from collections.abc import Callable

from phasewatch_edge.bedside.annunciator import Annunciator, Record
from phasewatch_edge.bedside.recent import Recent
from phasewatch_edge.bedside.watch import Watch
from phasewatch_edge.bedside.words import advice
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Relearning
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.feed import Feed

log = logging.getLogger(__name__)

TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
_LOOK_SECONDS = 0.1
_SOUND_TEST_SECONDS = 1.5


class Output:
    """None of these may block: the detection loop waits for them."""

    def take(self, record: Record) -> None:
        """One of the records that docs/bedside.md lists."""

    def turn(self) -> None:
        """Called by the detection loop at each turn, and before new samples push out old ones."""

    def close(self) -> None:
        """May wait a few seconds, to finish what is under way."""


class Desk:
    """Any thread may read it, acknowledge and pause. Other requests go through `soon`."""

    def __init__(
        self, feed: Feed, bed: str = "", clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.feed, self.bed, self.clock = feed, bed, clock
        self.outputs: list[Output] = []
        self.recent = Recent(feed.runner.channels, feed.runner.rate)
        self.earlier: list[Record] = []  # What the log holds of this patient from before.
        self._annunciator, self._watch = Annunciator(), Watch()
        self._lock = threading.RLock()
        self._last_id = 0
        self._given_limits = feed.runner.heart_rate_limits
        self._troubles: dict[str, str] = {}
        self._requests: list[Callable[[], object]] = []
        # Every condition that is on, and whether it was told. In standby a new one is not.
        self._on: dict[str, tuple[Alarm, bool]] = {}
        self._turned_at, self._looked_at = clock(), float("-inf")
        self._testing_until = float("-inf")

    def runner(self) -> Runner:
        """It changes with the model, the witnesses, the rate and the patient."""
        return self.feed.runner

    def restore(self, latched: list[Record], last_id: int, earlier: list[Record]) -> None:
        self._last_id, self.earlier = last_id, earlier
        for record in latched:
            self._annunciator.restore(record)
            log.warning("%s at %s is not yet acknowledged", record["condition"], record["time"])
        # Limits set on the page outlast a restart, unless the options have changed since.
        last = next((one for one in reversed(earlier) if one["event"] == "limits"), None)
        if last and self._given_limits and last["given"] == list(self._given_limits):
            self.feed.set_limits((last["low"], last["high"]))

    def take_event(self, event: Alarm | Relearning) -> None:
        with self._lock:
            if isinstance(event, Relearning):
                self._tell(event.as_dict())
                return
            is_told = not self._watch.is_standby
            if event.state == "raised":
                self._on[event.condition] = event, is_told
            else:
                is_told = self._on.pop(event.condition, (event, True))[1]
            self._follow_watch()
            if is_told:
                self._announce(event)

    def take_samples(self, values: "array[float] | int") -> None:
        self.turn()
        runner, recent = self.runner(), self.recent
        if (runner.channels, runner.rate) != (recent.channels, recent.rate):
            self.recent = Recent(runner.channels, runner.rate, recent.end)
        self.recent.add(values)

    def turn(self) -> None:
        self._turned_at = now = self.clock()
        if now - self._looked_at >= _LOOK_SECONDS:
            self._looked_at = now
            with self._lock:
                if self._follow_watch():
                    self.end_standby("signal")
                for record in self._annunciator.remind(now):
                    self._tell(record | {"event": "reminder", "raise_id": record["id"]})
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
            if conditions := self._annunciator.acknowledge(self.clock(), newest_id):
                self._tell({"event": "acknowledged", "conditions": conditions})

    def pause(self) -> None:
        with self._lock:
            self._annunciator.pause(self.clock())
            self._tell({"event": "paused"})

    def resume(self) -> None:
        with self._lock:
            self._annunciator.resume()
            self._tell({"event": "resumed"})

    def test_sound(self) -> None:
        self._testing_until = self.clock() + _SOUND_TEST_SECONDS

    def stand_by(self) -> None:
        with self._lock:
            if not self._watch.is_standby:
                self.runner().relearner.abandon("standby")
                self.acknowledge()
                self._watch.stand_by()
                self._annunciator = Annunciator()
                self._tell({"event": "standby", "state": "began"})

    def end_standby(self, cause: str = "asked") -> None:
        """Whatever is still on is raised afresh."""
        with self._lock:
            if self._watch.is_standby:
                self._watch.is_standby = False
                self._tell({"event": "standby", "state": "ended", "cause": cause})
                sample = max(self.recent.end - 1, 0)
                for condition, (alarm, _) in list(self._on.items()):
                    self._on[condition] = alarm, True
                    self._announce(self.feed.at_sample(alarm, sample))

    def new_patient(self) -> None:
        with self._lock:
            self.feed.start_afresh(self._given_limits)
            self.acknowledge()
            self.recent = Recent(self.runner().channels, self.runner().rate, self.recent.end)
            self.earlier = []
            self._tell({"event": "new_patient"})

    def set_limits(self, limits: HeartRateLimits) -> None:
        self.feed.set_limits(limits)
        given = list(self._given_limits or ())
        with self._lock:
            self._tell({"event": "limits", "low": limits[0], "high": limits[1], "given": given})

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
        runner, feed = self.runner(), self.feed
        with self._lock:
            now = self.clock()
            return {
                "status": self._watch.status(runner),
                "alarms": [
                    one | advice(one, feed.explanations) for one in self._annunciator.shown()
                ],
                "sound": self._annunciator.sounding(now),
                "testing_sound": now < self._testing_until,
                "pause_seconds": self._annunciator.pause_left(now),
                "heart_rate": runner.heart_rate,
                "heart_rate_limits": list(runner.heart_rate_limits or ()) or None,
                "scores": runner.scores,
                "relearning": _relearning(runner),
                "samples": self.recent.end,
                "rate_note": feed.rate_note,
                "troubles": self._troubles | feed.troubles,
                "idle_seconds": max(now - self._turned_at, 0.0),
            }

    def close(self) -> None:
        for output in self.outputs:
            self._safely(output, output.close)

    def _follow_watch(self) -> bool:
        return self._watch.follow(self.runner(), self._on, not self.feed.is_timing, self.clock())

    def _announce(self, alarm: Alarm) -> None:
        self._tell(alarm.as_dict(), self._annunciator.update)

    def _tell(self, record: Record, first: Callable[[Record], None] = lambda _: None) -> None:
        self._last_id += 1
        record = record | {"id": self._last_id, "time": time.strftime(TIME_FORMAT, time.gmtime())}
        first(record)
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
        "learned": len(relearner.states),
        "in_learned_state": relearner.is_in_learned_state,
        "refusal": relearner.refusal(),
    }
