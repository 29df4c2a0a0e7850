"""The BITalino (r)evolution, with an ECG sensor on each input."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

_SIZES = (0, 3, 4, 6, 7, 8, 8)
# x^n modulo x^4 + x + 1, which repeats every 15 powers.
_POWERS = np.array([1, 2, 4, 8, 3, 6, 12, 11, 5, 10, 7, 14, 15, 13, 9], np.uint8)


class Bitalino(Board):
    waits_for_start = True
    rate = 1000.0
    inputs = 6
    converter = Converter(1100 * 1024 / 3300, 0, 1023, zero=512)

    def power_up(self) -> bytes:
        self._enabled, self._every = list(range(self.inputs)), 1
        return super().power_up()

    def receive(self, data: bytes, now: float) -> bytes:
        reply = b""
        for command in data:
            if self.streaming or command == 0xFF:
                self.streaming = self.streaming and command not in (0x00, 0xFF)
            elif command == 0x07:
                reply += b"BITalino_v5.2\n"
            elif command & 0x3F == 3:
                self._every = 10 ** (3 - (command >> 6))
            elif command & 3 == 1 and command >> 2:
                self._enabled = [n for n in range(self.inputs) if command >> (2 + n) & 1]
                self.streaming, self.sent = True, 0
        return reply

    def _encode(self, piece: Floats) -> bytes:
        ticks = np.arange(self.sent, self.sent + len(piece))
        taken = ticks % self._every == 0
        counts = self._counts(piece)[taken].astype(np.uint64)
        words = (ticks[taken] // self._every % 16).astype(np.uint64) << np.uint64(60)
        shift = 52
        for place, column in enumerate(self._enabled):
            bits = 10 if place < 4 else 6
            shift -= bits
            words |= counts[:, column] >> np.uint64(10 - bits) << np.uint64(shift)
        size = _SIZES[len(self._enabled)]
        frames = words.astype("<u8").view(np.uint8).reshape(-1, 8)[:, 8 - size :].copy()
        terms = np.unpackbits(frames, axis=1) * _POWERS[np.arange(8 * size)[::-1] % 15]
        frames[:, -1] |= np.bitwise_xor.reduce(terms, axis=1)
        return bytes(frames.tobytes())
