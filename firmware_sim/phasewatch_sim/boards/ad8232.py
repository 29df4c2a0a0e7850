"""SparkFun's AD8232 demo sketch on a 3.3 V Arduino. It has no timer."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats

_USUAL_LINE_BYTES = 5


class Even(Board):
    """As on an Uno while every reading has three digits."""

    rate = 192.0
    inputs = 1
    converter = Converter(1100 * 1024 / 3300, 0, 1023, zero=512)

    def _encode(self, piece: Floats) -> bytes:
        return b"".join(self._lines(piece))

    def _lines(self, piece: Floats) -> list[bytes]:
        pairs = zip(self._counts(piece)[:, 0].tolist(), np.isnan(piece[:, 0]), strict=True)
        return [b"!\r\n" if is_off else b"%d\r\n" % count for count, is_off in pairs]


class OnNativeUsb(Even):
    """Only its pause of a millisecond and its own work hold it back."""

    rate = 850.0


class OnUno(Even):
    """The wire sets the pace, so short lines come faster than long ones."""

    baud = 9600
    _bytes_ahead = 0

    def _encode(self, piece: Floats) -> bytes:
        data = b""
        for line in self._lines(piece):
            self._bytes_ahead -= _USUAL_LINE_BYTES
            while self._bytes_ahead < 0:
                data += line
                self._bytes_ahead += len(line)
        return data
