"""Upside Down Labs' Chords sketches, behind an amplifier with a gain of 1000."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

_SILENCE_SECONDS = 1.0


class Uno(Board):
    waits_for_start = True
    name = b"UNO-R3"
    baud: int | None = 115200
    rate = 250.0
    inputs = 6
    converter = Converter(1000 * 1024 / 5000, 0, 1023, zero=512)

    def power_up(self) -> bytes:
        self._unread, self._received_at = b"", 0.0
        return super().power_up()

    def receive(self, data: bytes, now: float) -> bytes:
        if data:
            self.streaming = False  # Any byte halts the sampling interrupt.
            self._unread, self._received_at = (self._unread + data)[-64:], now
        reply = b""
        for command in self._take_commands(now):
            self.streaming = command == b"START"
            reply += self.name + b"\r\n" if command == b"WHORU" else self._answer(command)
        return reply

    def _take_commands(self, now: float) -> list[bytes]:
        *lines, self._unread = self._unread.split(b"\n")
        return [line.strip().upper() for line in lines]

    def _answer(self, command: bytes) -> bytes:
        answers = {b"START": b"", b"STOP": b"", b"STATUS": b"STOPPED\r\n"}
        return answers.get(command, b"UNKNOWN COMMAND\r\n")

    def _encode(self, piece: Floats) -> bytes:
        frames = self._frames(len(piece), 2 * self.inputs + 4, b"\xc7\x7c")
        frames[:, 3:-1] = self._counts(piece).astype(">u2").view(np.uint8)
        frames[:, -1] = 1
        return frames.tobytes()


class UnoOf2024(Uno):
    """It reads a command until the line has been silent for a second."""

    baud = 230400

    def _take_commands(self, now: float) -> list[bytes]:
        if not self._unread or now - self._received_at < _SILENCE_SECONDS:
            return []
        command, self._unread = self._unread.strip().upper(), b""
        return [command]

    def _answer(self, command: bytes) -> bytes:
        return b"STOP\r\n" if command == b"STATUS" else b""


class Esp32S3(Uno):
    name = b"ESP32-S3"
    baud = None
    rate = 500.0
    inputs = 16
    converter = Converter(1000 * 4096 / 3300, 0, 4095, zero=2048)


class Stm32G4(Esp32S3):
    """As in a fork of 2026, at half the rate that its name stands for."""

    name = b"STM32G4-CORE-BOARD"
    rate = 250.0
