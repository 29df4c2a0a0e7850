"""What a serial receiver makes of bytes that are sent at another baud rate."""

import numpy as np


def carried(data: bytes, sent_baud: int | None, read_baud: int | None) -> bytes:
    """It waits for the line to fall, and then looks at the middle of each of its own bits."""
    if not (data and sent_baud and read_baud) or sent_baud == read_baud:
        return data
    bits = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], axis=1, bitorder="little")
    line = np.pad(bits, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))).ravel()
    step = sent_baud / read_baud
    falls = np.flatnonzero(np.diff(line.astype(int), prepend=1) < 0)
    received, busy_until = bytearray(), 0.0
    for fall in falls.tolist():
        if fall >= busy_until:
            places = (fall + step * np.arange(1.5, 9)).astype(int)
            received += np.packbits(line.take(places, mode="clip"), bitorder="little").tobytes()
            busy_until = fall + 9.5 * step
    return bytes(received)
