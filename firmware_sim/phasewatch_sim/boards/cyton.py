"""OpenBCI's Cyton behind its dongle, with no Daisy, at the default gain."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

_BANNER = (
    b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
    b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
)
_IDLE_REPLIES = {"d": b"updating channel settings to default$$$", "V": b"v3.1.5$$$"}
_RESET_SECONDS = 0.6


class Cyton(Board):
    waits_for_start = True
    rate = 250.0
    inputs = 8
    converter = Converter(24 * (2**23 - 1) / 4500, -(2**23), 2**23 - 1)

    def power_up(self) -> bytes:
        self._ready_at: float | None = None
        self._unread = ""
        return super().power_up()

    def receive(self, data: bytes, now: float) -> bytes:
        reply = b""
        self._unread = (self._unread + data.decode("latin-1"))[:64]
        if self._ready_at is not None and now >= self._ready_at:
            reply, self._ready_at = _BANNER, None
        while self._unread and self._ready_at is None:
            command, self._unread = self._unread[0], self._unread[1:]
            if command in "sv":
                self.streaming = False
                self._ready_at = now + _RESET_SECONDS if command == "v" else None
            elif command == "b" or (command == "d" and self.streaming):
                self.streaming, self.sent = True, 0
            elif not self.streaming:
                reply += _IDLE_REPLIES.get(command, b"")
        return reply

    def _encode(self, piece: Floats) -> bytes:
        frames = self._frames(len(piece), 33, b"\xa0")
        words = self._counts(piece).astype(">i4").view(np.uint8).reshape(-1, 8, 4)
        frames[:, 2:26] = words[:, :, 1:].reshape(-1, 24)
        frames[:, 32] = 0xC0
        return frames.tobytes()
