"""Sounds the most urgent alarm through the device's audio player."""

import shutil
import threading
import time

from phasewatch_edge.bedside import programs
from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.bedside.tones import BURSTS, burst_as_wav

# Each plays a WAV from standard input, so that sound needs no room on the disk.
_PLAYERS = (["aplay", "-q"], ["paplay"], ["play", "-q", "-"])
_POLL_SECONDS = 0.1
_SLACK_SECONDS = 3.0


class Speaker(Output):
    def __init__(self, desk: Desk, player: str | None) -> None:
        self._desk = desk
        self._command = (
            programs.parse_command(player, "--player")
            if player
            else next((words for words in _PLAYERS if shutil.which(words[0])), [])
        )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        if self._command:
            self._thread.start()
        else:
            desk.trouble("sound", "there is no audio player; install alsa-utils, or give --player")

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(2.0)

    def _serve(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            if priority := self._wanted():
                began = time.monotonic()
                try:
                    self._play(priority)
                except OSError as error:
                    self._desk.trouble("sound", f"cannot run the player ({error.strerror})")
                while (
                    self._goes_on(priority) and time.monotonic() < began + BURSTS[priority].period
                ):
                    pass

    def _play(self, priority: str) -> None:
        player = programs.start(self._command, burst_as_wav(priority), {})
        deadline = time.monotonic() + BURSTS[priority].onsets[-1] + _SLACK_SECONDS
        while player.poll() is None and self._goes_on(priority) and time.monotonic() < deadline:
            pass
        if player.poll() is not None:
            failure = f"the player failed with status {player.returncode}"
            self._desk.trouble("sound", failure if player.returncode else None)
        elif time.monotonic() >= deadline:
            self._desk.trouble("sound", "the player hangs")
        programs.stop(player)

    def _goes_on(self, priority: str) -> bool:
        """Waits a moment first."""
        return not self._closing.wait(_POLL_SECONDS) and self._wanted() == priority

    def _wanted(self) -> str | None:
        state = self._desk.state()
        priority: str | None = state["sound"] or ("medium" if state["testing_sound"] else None)
        return priority
