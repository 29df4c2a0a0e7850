"""Sounds the most urgent alarm through the device's audio player."""

import math
import threading
import time

from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.sound.players import Players, sound_cards
from phasewatch_edge.bedside.sound.tones import BURSTS, burst_as_wav, silence_as_wav
from phasewatch_edge.errors import UnavailableError

_POLL_SECONDS = 0.1
_RETRY_SECONDS = 30.0


class Speaker(Output):
    """It tries silence at the start, while it fails and as cards change, before any alarm."""

    def __init__(self, bed: Bed, player: str | None) -> None:
        self._bed, self._players = bed, Players(player)
        self._try_at, self._cards = -math.inf, sound_cards()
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
            elif began >= self._try_at or sound_cards() != self._cards:
                self._cards = sound_cards()
                self._play(silence_as_wav(), None)

    def _play(self, wav: bytes, priority: str | None) -> None:
        try:
            problem = self._players.play(wav, lambda: self._goes_on(priority))
        except UnavailableError as error:
            problem = str(error)
        if problem or self._goes_on(priority):  # One that was cut short has shown nothing.
            self._try_at = time.monotonic() + _RETRY_SECONDS if problem else math.inf
            self._bed.trouble("sound", problem)

    def _goes_on(self, priority: str | None) -> bool:
        return not self._closing.is_set() and self._wanted() == priority

    def _wanted(self) -> str | None:
        state = self._bed.state()
        priority: str | None = state["sound"] or ("medium" if state["testing_sound"] else None)
        return priority
