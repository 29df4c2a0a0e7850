"""The sketches for the SHIELD-EKG-EMG on a 3.3 V Arduino."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats


class Olimex(Board):
    baud = 57600
    rate = 250.0
    inputs = 6
    converter = Converter(2848 * 1024 / 3300, 0, 1023, zero=512)

    def _encode(self, piece: Floats) -> bytes:
        frames = self._frames(len(piece), 17, b"\xa5\x5a\x02")
        frames[:, 4:16] = self._counts(piece).astype(">u2").view(np.uint8)
        frames[:, 16] = 1
        return frames.tobytes()


class Logston(Olimex):
    baud = 115200
    rate = 125.0

    def power_up(self) -> bytes:
        """It begins with a second of frames that hold no signal."""
        super().power_up()
        return (b"\xa5\x5a\x02" + bytes(13) + b"\x02") * round(self.rate)
