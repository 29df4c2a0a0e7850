"""Runs the user's command at each alarm, for a buzzer or a pager."""

import contextlib
import json
import subprocess
import time

from phasewatch_edge.bedside import programs
from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.delivery import Delivery
from phasewatch_edge.bedside.desk import Desk, Output

LONGEST_SECONDS = 30.0
# A quick command finishes before the next starts. A slow one must not hold up a later alarm.
_TURN_SECONDS = 1.0
_MOST_RUNNING = 16
_NAME = "--on-alarm"


class Hook(Output):
    def __init__(self, desk: Desk, command: str) -> None:
        self._desk, self._command = desk, programs.parse_command(command, _NAME)
        self._running: list[tuple[subprocess.Popen[bytes], float]] = []
        self._delivery = Delivery(self._run, self._fail, capacity=200)
        self._checked_at = 0.0
        self._give_up_at = float("inf")

    def take(self, record: Record) -> None:
        if record["event"] in ("alarm", "acknowledged", "reminder"):
            self._delivery.put(record)

    def turn(self) -> None:
        if self._running and time.monotonic() > self._checked_at + 1:
            self._checked_at = time.monotonic()
            self._delivery.put(None)

    def close(self) -> None:
        self._give_up_at = time.monotonic() + 2 * _TURN_SECONDS
        self._delivery.close(2 * _TURN_SECONDS)
        for process, _ in self._running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(self._give_up_at - time.monotonic(), 0))
            programs.stop(process)

    def _run(self, record: Record | None) -> None:
        if record:
            names = ("event", "state", "condition", "priority", "cause", "replaced_by", "severity")
            extra = {f"PHASEWATCH_{name.upper()}": str(record.get(name, "")) for name in names}
            process = programs.start(self._command, f"{json.dumps(record)}\n".encode(), extra)
            self._running.append((process, time.monotonic()))
            # While an earlier one hangs, waiting on each would only pile alarms up.
            if len(self._running) == 1:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_TURN_SECONDS)
        self._reap()

    def _reap(self) -> None:
        for process, began in list(self._running):
            age, problem = time.monotonic() - began, None
            if process.poll() is None:
                if age > 5 * _TURN_SECONDS:
                    self._desk.trouble(_NAME, "the command hangs")
                if age < LONGEST_SECONDS and len(self._running) <= _MOST_RUNNING:
                    continue
                programs.stop(process)
                problem = "the command hangs"
            elif process.returncode:
                problem = f"the command failed with status {process.returncode}"
            self._running.remove((process, began))
            self._desk.trouble(_NAME, problem)

    def _fail(self, error: Exception) -> None:
        self._desk.trouble(_NAME, f"cannot run the command ({error})")
