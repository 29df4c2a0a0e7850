"""Finds a program and a device that play a sound."""

import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from phasewatch_edge.bedside.sound.tones import seconds_of
from phasewatch_edge.errors import UnavailableError
from phasewatch_edge.external import programs

CARDS = Path("/proc/asound/cards")
_CHOICES_OF_DEFAULT = ("/etc/asound.conf", "~/.asoundrc")
# Best first. A USB card was plugged in for a purpose. A jack takes sound with nothing in it.
_CHOSEN, _USB, _JACK, _HDMI, _OTHER = range(5)
_SLACK_SECONDS = 3.0
_POLL_SECONDS = 0.05


class Players:
    """Each plays a WAV from standard input, so that sound needs no room on the disk."""

    def __init__(self, given: str | None) -> None:
        self._given = programs.parse_command(given, "--player") if given else None
        self.working: list[str] = []
        self._best: tuple[int, list[str]] | None = None  # The best output so far, by its rank.

    def play(self, wav: bytes, is_wanted: Callable[[], bool] = lambda: True) -> str | None:
        """Gives a warning if a lesser output had to do. Raises UnavailableError if none could."""
        players, failures = [(0, self._given)] if self._given else _usual_players(), []
        best = self._best or next((one for one in players if one[0] == _USB), None)
        if self._best:  # One that has never worked may hang, and would delay every sound.
            players.sort(key=lambda one: one[0] != _USB and one != best and one[1] != self.working)
        for rank, command in players:
            if failure := _play(command, wav, is_wanted):
                failures.append(failure)
                continue
            self.working, self._best = command, best
            if best and rank > best[0]:
                used, away = shlex.join(command), shlex.join(best[1])
                return f"`{away}` is away, and `{used}` may lead to no speaker; check it"
            self._best = rank, command
            return None
        if not failures:
            raise UnavailableError("there is no audio player; install alsa-utils, or give --player")
        hint = "" if self._given else "; plug in a speaker, or give --player"
        raise UnavailableError(failures[0] + hint)


def sound_cards() -> list[tuple[str, str]]:
    with suppress(OSError):
        return re.findall(r"(?m)^ *\d+ \[(\S+) *\]: (.*)", CARDS.read_text(errors="replace"))
    return []


def _usual_players() -> list[tuple[int, list[str]]]:
    """Without a login, ALSA's default may be a sound server that is not running, or a screen."""
    has_choice = "XDG_RUNTIME_DIR" in os.environ or any(
        os.path.exists(os.path.expanduser(path)) for path in _CHOICES_OF_DEFAULT
    )
    found = [(_CHOSEN if has_choice else _OTHER, ["aplay", "-q"])]
    for name, kind in sound_cards():
        rank = _USB if "USB" in kind else _HDMI if "hdmi" in (name + kind).lower() else _JACK
        if {path.name[-1] for path in CARDS.with_name(name).glob("pcm*")} != {"c"}:  # A microphone.
            found.append((rank, ["aplay", "-q", "-D", f"sysdefault:CARD={name}"]))
    found += [(_OTHER, ["paplay"]), (_OTHER, ["play", "-q", "-"])]
    return sorted((one for one in found if shutil.which(one[1][0])), key=lambda one: one[0])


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
