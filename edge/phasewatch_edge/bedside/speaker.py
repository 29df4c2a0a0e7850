"""Sounds the most urgent alarm through the device's audio player."""

import math
import threading
import time

from phasewatch_edge.bedside.desk import Desk, Output
from phasewatch_edge.bedside.players import Players
from phasewatch_edge.bedside.tones import BURSTS, burst_as_wav, silence_as_wav
from phasewatch_edge.errors import UnavailableError

_POLL_SECONDS = 0.1
_RETRY_SECONDS = 30.0


class Speaker(Output):
    """It plays silence at the start, and while it fails, so that no alarm is the first to know."""

    def __init__(self, desk: Desk, player: str | None) -> None:
        self._desk, self._players = desk, Players(player)
        self._try_at = -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2.0)

    def _serve(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            began = time.monotonic()
            if priority := self._wanted():
                self._play(burst_as_wav(priority), priority)
                while (
                    self._goes_on(priority) and time.monotonic() < began + BURSTS[priority].period
                ):
                    self._closing.wait(_POLL_SECONDS)
            elif began >= self._try_at:
                self._play(silence_as_wav(), None)

    def _play(self, wav: bytes, priority: str | None) -> None:
        try:
            self._players.play(wav, lambda: self._goes_on(priority))
        except UnavailableError as error:
            self._try_at = time.monotonic() + _RETRY_SECONDS
            self._desk.trouble("sound", str(error))
        else:
            # One that was cut short has shown nothing.
            if self._goes_on(priority):
                self._try_at = math.inf
                self._desk.trouble("sound", None)

    def _goes_on(self, priority: str | None) -> bool:
        return not self._closing.is_set() and self._wanted() == priority

    def _wanted(self) -> str | None:
        state = self._desk.state()
        priority: str | None = state["sound"] or ("medium" if state["testing_sound"] else None)
        return priority
