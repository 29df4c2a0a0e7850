"""Runs the user's command at each alarm, for a buzzer or a pager."""

import contextlib
import json
import subprocess
import time

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.delivery import Delivery
from phasewatch_edge.external import programs

LONGEST_SECONDS = 30.0
# A quick command finishes before the next starts. A slow one must not hold up a later alarm.
_TURN_SECONDS = 1.0
# An arrest ends `af`, and its raise is next in line.
_AF_END_TURN_SECONDS = 0.1
_LONGEST_RETRY_SECONDS = 30
_MOST_RUNNING = 16
_NAME = "--on-alarm"
_EVENTS = ("alarm", "acknowledged", "reminder", "standby_reminder")
_VARIABLES = ("event", "state", "condition", "priority", "cause", "replaced_by", "severity")


class Hook(Output):
    """A raise that failed, or came in standby, is delivered later if its alarm is still shown."""

    def __init__(self, bed: Bed, command: str) -> None:
        self._bed, self._command = bed, programs.parse_command(command, _NAME)
        self._running: list[tuple[subprocess.Popen[bytes], float, Record]] = []
        self._delivery = Delivery(self._run, self._note_result, capacity=200)
        # By the raise's id and the event: when each is due, and its record.
        self._undelivered: dict[tuple[int, str], tuple[float, Record]] = {}
        self._checked_at = 0.0

    def take(self, record: Record) -> None:
        waiting = (one for _, one in list(self._undelivered.values()) if not one["attempt"])
        if record.get("standby") and record["state"] == "raised":
            self._put_off(record | {"attempt": 0})
        elif record["event"] in _EVENTS and not (
            record.get("state") == "cleared"
            and any(one["condition"] == record["condition"] for one in waiting)
        ):
            self._delivery.put(record | {"attempt": 1})

    def turn(self) -> None:
        now = self._bed.clock.ticks()
        if self._running and now > self._checked_at + _TURN_SECONDS:
            self._checked_at = now
            self._delivery.put({})
        for key, (due, record) in list(self._undelivered.items()):
            state = self._bed.alarms.state()
            row = next((one for one in state["alarms"] if one["id"] == key[0]), None)
            if row is None:
                del self._undelivered[key]
            elif now >= due and state["status"] != "standby":
                del self._undelivered[key]
                standing = {name: row[name] for name in ("active", "acknowledged")}
                self._delivery.put(record | standing | {"attempt": record["attempt"] + 1})

    def close(self) -> None:
        give_up_at = time.monotonic() + 2 * _TURN_SECONDS
        self._delivery.close(2 * _TURN_SECONDS)
        for process, *_ in self._running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(give_up_at - time.monotonic(), 0))
            programs.stop(process)

    def _run(self, record: Record) -> None:
        if record:
            extra = {f"PHASEWATCH_{name.upper()}": str(record.get(name, "")) for name in _VARIABLES}
            try:
                process = programs.start(self._command, f"{json.dumps(record)}\n".encode(), extra)
            except OSError as error:
                self._finish(record, f"cannot run the command ({error})")
                return
            self._running.append((process, time.monotonic(), record))
            # While an earlier one hangs, waiting on each would only pile alarms up.
            if len(self._running) == 1:
                ends_af = (record.get("condition"), record.get("state")) == ("af", "cleared")
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_AF_END_TURN_SECONDS if ends_af else _TURN_SECONDS)
        self._reap()

    def _note_result(self, error: Exception | None) -> None:
        if error:
            self._bed.trouble(_NAME, f"cannot run the command ({error})")

    def _reap(self) -> None:
        for process, began, record in list(self._running):
            age, problem = time.monotonic() - began, None
            if process.poll() is None:
                if age > 5 * _TURN_SECONDS:
                    self._bed.trouble(_NAME, "the command hangs")
                if age < LONGEST_SECONDS and len(self._running) <= _MOST_RUNNING:
                    continue
                programs.stop(process)
                problem = "the command hangs"
            elif process.returncode:
                problem = f"the command failed with status {process.returncode}"
            self._running.remove((process, began, record))
            self._finish(record, problem)

    def _finish(self, record: Record, problem: str | None) -> None:
        self._bed.trouble(_NAME, problem)
        if problem and record.get("state") == "raised":
            self._put_off(record)

    def _put_off(self, record: Record) -> None:
        wait = min(2 ** record["attempt"] - 1, _LONGEST_RETRY_SECONDS)
        key = record.get("raise_id") or record["id"], record["event"]
        self._undelivered[key] = self._bed.clock.ticks() + wait, record
