"""Samples made small enough to send and to draw."""

import binascii
import math
from array import array
from collections.abc import Iterable, Sequence

from phasewatch_edge.bedside.log.recent import Recent

_VALUES_AT_ONCE = 1 << 15


def read_channels(
    recent: Recent, channels: Iterable[int], start: int, stop: int
) -> "list[array[float]]":
    """Piece by piece, so that a wide signal is never copied whole."""
    width = len(recent.channels)
    found = {channel: array("d") for channel in channels}
    for first in range(start, stop, _VALUES_AT_ONCE // width):
        window = recent.window(first, min(first + _VALUES_AT_ONCE // width, stop))
        for channel, values in found.items():
            values += window[channel::width]
    return list(found.values())


def thin(values: Sequence[float], step: int) -> list[float]:
    """The least and the greatest of each `step` values, so that no spike is lost. NaN for none."""
    extremes: list[float] = []
    for start in range(0, len(values), step):
        part = values[start : start + step]
        if math.isnan(sum(part)):
            part = array("d", (value for value in part if not math.isnan(value)))
        extremes += (min(part), max(part)) if part else (math.nan, math.nan)
    return extremes


def packed(values: Iterable[float]) -> str:
    """Single floats in base64, which unlike JSON has room for NaN."""
    return binascii.b2a_base64(array("f", values).tobytes(), newline=False).decode()


def finite(value: float | None) -> float | None:
    """JSON has no NaN and no infinity."""
    return value if value is not None and math.isfinite(value) else None
