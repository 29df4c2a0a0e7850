"""ProtoCentral's sketch for the ADS1292R, with lead-off sensing switched on."""

import struct

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

_FRAME = struct.Struct("<5sh7x2s")


class Protocentral(Board):
    rate = 125.0
    inputs = 1
    converter = Converter(1000 / 6.2, -32768, 32767)

    def power_up(self) -> bytes:
        super().power_up()
        return b"Initiliziation is done\r\n"

    def _encode(self, piece: Floats) -> bytes:
        counts = np.where(np.isnan(piece[:, 0]), 0, self._counts(piece)[:, 0]).tolist()
        return b"".join(_FRAME.pack(b"\x0a\xfa\x09\x00\x02", n, b"\x00\x0b") for n in counts)
