"""Works the table of alarms, and makes a numbered record of all that happens to it."""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import replace

from phasewatch_edge.bedside.alarms.standby import REMINDER_SECONDS, Standby
from phasewatch_edge.bedside.alarms.table import AlarmTable, Record
from phasewatch_edge.bedside.alarms.warm_up import WarmUp
from phasewatch_edge.bedside.log.clock import OwnClock
from phasewatch_edge.events import Alarm, Relearning
from phasewatch_edge.link.detection import Detection
from phasewatch_edge.link.messages import FAULTS, Finding

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.1


class AlarmManager:
    """Any thread may read it, acknowledge, pause and resume. The rest is the detection loop's.

    `tell` gets each record, with the event behind it if there is one.
    """

    def __init__(
        self,
        detection: Detection,
        clock: OwnClock,
        tell: Callable[[Record, Alarm | Relearning | None], None],
    ) -> None:
        self._detection, self._clock, self._tell = detection, clock, tell
        self._table, self._lock = AlarmTable(self._label, tell), threading.RLock()
        self._warm_up = WarmUp(detection.runner)
        self._standby: Standby | None = None
        self._last_id, self._looked_at, self._is_restoring = 0, -math.inf, False

    def restore(self, last_id: int, latched: list[Record], on: list[Record]) -> None:
        """Take up the high alarms of the run before: raise again those that had not ended."""
        with self._lock:
            self._last_id, self._is_restoring = last_id, True
            for record in latched:
                self._table.restore_latched(record)
                log.warning("%s at %s is not yet acknowledged", record["condition"], record["time"])
            for record in on:
                alarm = self._detection.alarm_now(record["condition"], True)
                self.take(Finding("carried", replace(alarm, channels=tuple(record["channels"]))))
            self._is_restoring = False

    def take(self, finding: Finding) -> None:
        with self._lock:
            self._table.update(*finding)
            self._warm_up.follow(self._table.conditions(), is_fed=True)
            self._detection.runner.relearner.follow(self._table.conditions("carried", *FAULTS))

    def take_runner(self) -> None:
        if self._warm_up.runner is not self._detection.runner:
            with self._lock:
                self._table.carry_over()
                was_ready, self._warm_up = self._warm_up.is_ready, WarmUp(self._detection.runner)
                self._warm_up.follow(self._table.conditions(), is_fed=was_ready)
                self._detection.runner.relearner.follow(self._table.conditions("carried", *FAULTS))

    def turn(self, *, is_fed: bool) -> None:
        for condition in self._table.conditions("carried"):
            if self._warm_up.is_over(condition):
                self.take(Finding("carried", self._detection.alarm_now(condition, False)))
        now = self._clock.ticks()
        if self._standby or now - self._looked_at >= _LOOK_SECONDS:
            self._looked_at = now
            with self._lock:
                self._warm_up.follow(self._table.conditions(), is_fed=is_fed)
                if self._standby:
                    self._follow_standby(self._standby, now)
                else:
                    self._remind(self._table.remind(now))

    def note(self, record: Record, event: Relearning | None = None) -> None:
        with self._lock:
            self._tell(self._numbered(record), event)

    def acknowledge(self, newest_id: float = math.inf) -> None:
        with self._lock:
            now, standby = self._clock.ticks(), self._standby
            was_reminding = standby is not None and standby.is_reminding
            if standby and was_reminding:
                standby.remind_at, standby.is_reminding = now + REMINDER_SECONDS, False
            if (conditions := self._table.acknowledge(now, newest_id)) or was_reminding:
                self.note({"event": "acknowledged", "conditions": conditions})

    def pause(self) -> None:
        with self._lock:
            self._table.pause(self._clock.ticks())
            self.note({"event": "paused"})

    def resume(self) -> None:
        with self._lock:
            self._table.resume()
            self.note({"event": "resumed"})

    def stand_by(self, newest_id: float = math.inf) -> None:
        with self._lock:
            if not self._standby:
                self._detection.runner.relearner.abandon("standby")
                self.acknowledge(newest_id)
                self._standby = Standby(self._clock.ticks(), min(newest_id, self._last_id))
                self.note({"event": "standby", "state": "began"})

    def end_standby(self, cause: str = "asked") -> None:
        """Whatever is still on sounds, acknowledged or not."""
        with self._lock:
            if self._standby:
                self._standby = None
                self._table.resume()
                reminders = self._table.remind(self._clock.ticks(), is_all=True)
                self.note({"event": "standby", "state": "ended", "cause": cause})
                self._remind(reminders)

    def end_patients_alarms(self) -> None:
        """After a new runner has been taken up for the next patient."""
        with self._lock:
            for condition in self._table.conditions("carried"):
                self.take(Finding("carried", self._detection.alarm_now(condition, False)))
            self.acknowledge()

    def latched(self) -> list[Record]:
        with self._lock:
            return self._table.latched()

    def state(self) -> Record:
        with self._lock:
            now, standby, table = self._clock.ticks(), self._standby, self._table
            is_ready = self._warm_up.is_ready and self._warm_up.runner is self._detection.runner
            is_reminding = standby is not None and standby.is_reminding
            reminder = "low" if is_reminding and not table.pause_left(now) else None
            return {
                "status": "standby" if standby else "watching" if is_ready else "starting",
                "alarms": table.shown(),
                "sound": reminder if standby else table.sounding(now),
                "pause_seconds": table.pause_left(now),
                "standby_seconds": now - standby.began if standby else None,
                "standby_reminder": is_reminding,
            }

    def _follow_standby(self, standby: Standby, now: float) -> None:
        signal = self._detection.seconds_at(self._detection.samples)
        if cause := standby.ending(self._table.shown(), self._warm_up.is_ready, now, signal):
            self.end_standby(cause)
        elif now >= standby.remind_at:
            standby.remind_at, standby.is_reminding = now + REMINDER_SECONDS, True
            self.note({"event": "standby_reminder", "priority": "low"})

    def _remind(self, raises: list[Record]) -> None:
        for record in raises:
            fields = {name: value for name, value in record.items() if name != "standby"}
            self.note(fields | {"event": "reminder", "raise_id": record["id"]})

    def _label(self, alarm: Alarm) -> Record:
        marks = {"standby": self._standby, "restored": self._is_restoring}
        return self._numbered(alarm.as_dict() | {name: True for name in marks if marks[name]})

    def _numbered(self, record: Record) -> Record:
        self._last_id += 1
        return record | {"id": self._last_id} | self._clock.stamp()
