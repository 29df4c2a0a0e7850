"""Tells systemd that the monitor is up and which alarms it shows, and feeds its watchdog."""

import contextlib
import os
import time

from phasewatch_edge.bedside.annunciator import Record
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.bedside.words import standing_of

TROUBLE = " | trouble with "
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

    def ready(self) -> None:
        self._send("READY=1")

    def status(self, text: str) -> None:
        self._send(f"STATUS={text}")

    def feed(self) -> None:
        """Call this from the loop that evaluates alarms, so that it stops if that loop does."""
        if self._interval is not None and time.monotonic() - self._fed_at >= self._interval:
            self._fed_at = time.monotonic()
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        import socket

        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), self._address)


def status_text(state: Record) -> str:
    """The installer reads this too."""
    parts = [standing_of(state)]
    parts += ["sound paused"] if state["pause_seconds"] else []
    parts += [alarm["advice"] for alarm in state["alarms"] if "advice" in alarm]
    troubles = (f"{TROUBLE}{name}: {text}" for name, text in state["troubles"].items())
    return printable(" | ".join(parts) + "".join(troubles))


class ServiceStatus(Output):
    """The line that `systemctl status` shows."""

    def __init__(self, desk: Desk, notifier: Notifier) -> None:
        self._desk, self._notifier = desk, notifier
        self._text, self._looked_at = "", float("-inf")

    def take(self, record: Record) -> None:
        self._show()

    def turn(self) -> None:
        if self._notifier.is_heard and time.monotonic() - self._looked_at >= _LOOK_SECONDS:
            self._show()

    def _show(self) -> None:
        self._looked_at, text = time.monotonic(), status_text(self._desk.state())
        if text != self._text:
            self._text = text
            self._notifier.status(text)
