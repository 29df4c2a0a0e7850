"""Tells systemd that the monitor is up and which alarms it shows, and feeds its watchdog."""

import contextlib
import json
import os
import time
from collections.abc import Callable

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.alarms.words import summary_of, watched_text
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.console import printable

STATE_NAME = "state.json"
_LOOK_SECONDS = 1.0


class Notifier:
    """Does nothing unless systemd started this process and asked to be told."""

    def __init__(self) -> None:
        # Taken out of the environment, so that a hook cannot speak for the monitor.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        period, owner = os.environ.pop("WATCHDOG_USEC", ""), os.environ.pop("WATCHDOG_PID", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watched = address and period.isdecimal() and owner in ("", str(os.getpid()))
        self._interval = int(period) / 4e6 if watched else None
        self._fed_at = float("-inf")

    @property
    def is_heard(self) -> bool:
        return bool(self._address)

    def feed(self) -> None:
        """Call this from the loop that evaluates alarms, so that it stops if that loop does."""
        if self._interval is not None and time.monotonic() - self._fed_at >= self._interval:
            self._fed_at = time.monotonic()
            self.send("WATCHDOG=1")

    def send(self, message: str) -> None:
        if not self._address:
            return
        import socket

        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), self._address)


class ServiceStatus(Output):
    """The line that `systemctl status` shows, and a file of state for the installer to read."""

    def __init__(self, bed: Bed, notifier: Notifier, more: Callable[[], Record]) -> None:
        """`more` gives further fields for that file."""
        self._bed, self._notifier, self._more = bed, notifier, more
        self._text, self._saved, self._looked_at = "", Record(), float("-inf")

    def take(self, record: Record) -> None:
        self._show()

    def turn(self) -> None:
        if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
            self._show()

    def _show(self) -> None:
        self._looked_at, state = time.monotonic(), self._bed.state()
        parts = [summary_of(state), *["sound paused"] * bool(state["pause_seconds"])]
        parts += [alarm["advice"] for alarm in state["alarms"] if "advice" in alarm]
        parts += [f"trouble with {name}: {text}" for name, text in state["troubles"].items()]
        if (text := printable(" | ".join(parts))) != self._text:
            self._text = text
            self._notifier.send(f"STATUS={text}")
        if folder := os.environ.get("RUNTIME_DIRECTORY"):
            self._save(state, os.path.join(folder, STATE_NAME))

    def _save(self, state: Record, path: str) -> None:
        facts = self._more() | {
            "conditions": [alarm["condition"] for alarm in state["alarms"] if alarm["active"]],
            "fits": not self._bed.notices.get("misfit"),
            "troubles": list(state["troubles"]),
            "heart_rate_limits": state["heart_rate_limits"],
            "watches_af": state["watches_af"],
            "watching": watched_text(self._bed.runner, self._bed.channels),
        }
        if facts != self._saved:
            with open(f"{path}.new", "w") as file:
                json.dump(facts, file)
            os.replace(f"{path}.new", path)
            self._saved = facts
