"""SparkFun's AD8232 demo sketch on a 3.3 V Arduino, at the pace that 9600 baud gives it."""

import numpy as np

from phasewatch_sim.boards.base import Board, Converter
from phasewatch_sim.encoding import Floats


class Ad8232(Board):
    rate = 192.0
    inputs = 1
    converter = Converter(1100 * 1024 / 3300, 0, 1023, zero=512)

    def _encode(self, piece: Floats) -> bytes:
        pairs = zip(self._counts(piece)[:, 0].tolist(), np.isnan(piece[:, 0]), strict=True)
        return b"".join(b"!\r\n" if is_off else b"%d\r\n" % count for count, is_off in pairs)
