"""Finds a program and a device that play a sound."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from phasewatch_edge.bedside import programs
from phasewatch_edge.bedside.tones import seconds_of
from phasewatch_edge.errors import UnavailableError

CARDS = Path("/proc/asound/cards")
_CHOICES_OF_DEFAULT = ("/etc/asound.conf", "~/.asoundrc")
_SLACK_SECONDS = 3.0
_POLL_SECONDS = 0.05


class Players:
    """Each plays a WAV from standard input, so that sound needs no room on the disk."""

    def __init__(self, given: str | None) -> None:
        self._given = programs.parse_command(given, "--player") if given else None
        self.working: list[str] = []

    def play(self, wav: bytes, is_wanted: Callable[[], bool] = lambda: True) -> None:
        """Raises UnavailableError if none can. Cards come and go, so they are listed each time."""
        commands = [self._given] if self._given else _usual_players()
        failures = []
        for command in sorted(commands, key=lambda one: one != self.working):
            if not (failure := _play(command, wav, is_wanted)):
                self.working = command
                return
            failures.append(failure)
        if not failures:
            raise UnavailableError("there is no audio player; install alsa-utils, or give --player")
        hint = "" if self._given else "; plug in a speaker, or give --player"
        raise UnavailableError(failures[0] + hint)


def _usual_players() -> list[list[str]]:
    """Without a login, ALSA's default may be a sound server that is not running, or a screen."""
    default, cards = ["aplay", "-q"], [["aplay", "-q", "-D", name] for name in _cards()]
    has_choice = "XDG_RUNTIME_DIR" in os.environ or any(
        os.path.exists(os.path.expanduser(path)) for path in _CHOICES_OF_DEFAULT
    )
    alsa = [default, *cards] if has_choice else [*cards, default]
    return [one for one in (*alsa, ["paplay"], ["play", "-q", "-"]) if shutil.which(one[0])]


def _cards() -> list[str]:
    """A USB card was plugged in for a purpose. HDMI may lead to nothing that sounds."""
    found = []
    with suppress(OSError):
        found = re.findall(r"(?m)^ *\d+ \[(\S+) *\]: (.*)", CARDS.read_text(errors="replace"))
    found.sort(key=lambda card: ("USB" not in card[1], "hdmi" in "".join(card).lower()))
    return [f"sysdefault:CARD={name}" for name, _ in found]


def _play(command: list[str], wav: bytes, is_wanted: Callable[[], bool]) -> str:
    """What went wrong, if anything."""
    try:
        player = programs.start(command, wav, {})
    except OSError as error:
        return f"cannot run the player ({error.strerror})"
    deadline = time.monotonic() + seconds_of(wav) + _SLACK_SECONDS
    try:
        while time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                status = player.wait(_POLL_SECONDS)
                return f"the player failed with status {status}" if status else ""
            if not is_wanted():
                return ""
        return "the player hangs"
    finally:
        programs.stop(player)
