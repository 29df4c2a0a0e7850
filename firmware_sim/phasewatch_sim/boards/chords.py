"""Upside Down Labs' Chords sketch on an Uno R3, behind an amplifier with a gain of 1000."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

# The sketches of 2024 read a command until the line has been silent for this long.
_SILENCE_SECONDS = 1.0


class Chords(Board):
    waits_for_start = True
    rate = 250.0
    inputs = 6
    converter = Converter(1000 * 1024 / 5000, 0, 1023, zero=512)

    def power_up(self) -> bytes:
        self._command, self._heard_at = b"", 0.0
        return super().power_up()

    def hear(self, data: bytes, now: float) -> bytes:
        if data:
            self.streaming = False  # Any byte halts the sampling interrupt.
            self._command, self._heard_at = (self._command + data)[:64], now
        if not self._command or now - self._heard_at < _SILENCE_SECONDS:
            return b""
        command, self._command = self._command.strip().upper(), b""
        self.streaming = command == b"START"
        return {b"WHORU": b"UNO-R3\r\n", b"STATUS": b"STOP\r\n"}.get(command, b"")

    def _encode(self, piece: Floats) -> bytes:
        frames = self._frames(len(piece), 16, b"\xc7\x7c")
        frames[:, 3:15] = self._counts(piece).astype(">u2").view(np.uint8)
        frames[:, 15] = 1
        return frames.tobytes()
