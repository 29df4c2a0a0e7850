"""A virtual machine and its board, as someone at that bed would try them."""

import json
import sys
import time
from collections.abc import Callable

from benchmarks.service.machine import Board, Machine

LOG = "/var/lib/phasewatch"
_TIMEOUT_SECONDS = 90


class Bed:
    def __init__(self, machine: Machine, board: Board) -> None:
        self.machine, self.board = machine, board

    def says(self, command: str) -> str:
        status, output = self.machine.run(command)
        expect(status == 0, f"`{command}` gave {status}: {output}")
        return output

    def shows(self, name: str) -> str:
        return self.says(f"systemctl show --value --property={name} phasewatch")

    def install(self, bundle: str, options: str) -> tuple[int, str]:
        return self.machine.run(f"sh /home/pi/{bundle}/install.sh {options}")

    def wait_for(self, text: str) -> None:
        wait_until(lambda: text in self.shows("StatusText"), lambda: self.shows("StatusText"))

    def acknowledge(self) -> None:
        self.says("systemctl kill --kill-whom=main --signal=USR1 phasewatch")

    def vf_alarms(self) -> int:
        lines = self.machine.run(f'grep -s \'^."event": "alarm\' {LOG}/alarms.jsonl')[1]
        records = map(json.loads, lines.splitlines())
        return sum((one["condition"], one["state"]) == ("vf", "raised") for one in records)

    def fibrillate(self) -> None:
        """Until the alarm is in the log."""
        self.wait_for("watching")
        before, self.board.is_fibrillating = self.vf_alarms(), True
        wait_until(lambda: self.vf_alarms() > before, lambda: "no vf in the log")

    def recover(self) -> None:
        self.board.is_fibrillating = False
        self.wait_for("vf (ended")
        self.acknowledge()

    def show_it_watches(self) -> None:
        self.fibrillate()
        self.recover()

    def is_refused(self, bundle: str, options: str, reason: str) -> None:
        status, output = self.install(bundle, options)
        expect(status == 2 and reason in output, f"{options} gave {status}: {output}")

    def restarts_after(self, signal: str) -> None:
        before = self.shows("MainPID")
        self.says(f"kill -{signal} {before}")
        wait_until(lambda: self.shows("MainPID") not in (before, "0"), lambda: "no restart")
        self.show_it_watches()


def expect(is_so: object, complaint: str) -> None:
    if not is_so:
        sys.exit(f"FAILED: {complaint}")


def wait_until(is_so: Callable[[], bool], complaint: Callable[[], str]) -> None:
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while not is_so():
        expect(time.monotonic() < deadline, f"waited in vain: {complaint()}")
        time.sleep(0.5)
