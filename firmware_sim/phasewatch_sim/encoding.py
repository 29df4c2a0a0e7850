"""Finds the most compact sample encoding of `framed` that gives back every bit."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from phasewatch_edge.link.wire.frames import FLOAT32, FLOAT64, INT16, MISSING_INT16, Scale

Floats = NDArray[np.float64]

_MAX_COUNT = 32767


def choose_encoding(blocks: Iterable[Floats], width: int) -> tuple[str, tuple[Scale, ...]]:
    """Reads all the blocks, each (samples, width), unless float64 is soon seen to be needed."""
    plain = (Scale(),) * width
    fits_float32 = fits_int16 = True
    # Distinct values are kept as bit patterns, which tell -0.0 from 0.0.
    levels = [np.empty(0, np.int64)] * width
    with np.errstate(all="ignore"):
        for block in blocks:
            fits_float32 &= np.array_equal(block.astype(np.float32), block, equal_nan=True)
            if fits_int16:
                levels = [
                    np.union1d(known, column[np.isfinite(column)].view(np.int64))
                    for known, column in zip(levels, block.T, strict=True)
                ]
                fits_int16 = max(map(len, levels)) <= 2 * _MAX_COUNT + 1
            if not fits_int16 and not fits_float32:
                return FLOAT64, plain
        if fits_int16:
            scales = [_exact_scale(np.sort(known.view(np.float64))) for known in levels]
            if all(scales):
                return INT16, tuple(filter(None, scales))
    return FLOAT32 if fits_float32 else FLOAT64, plain


def encode(block: Floats, encoding: str, scales: Sequence[Scale]) -> NDArray[np.generic]:
    if encoding == INT16:
        counts = np.rint(block * [s.gain for s in scales]) + [s.offset for s in scales]
        block = np.where(np.isfinite(block), counts, MISSING_INT16)
    return block.astype("<" + encoding)


def _exact_scale(levels: Floats) -> Scale | None:
    if not len(levels):
        return Scale()
    for gain in _likely_gains(levels):
        counts = np.rint(levels * gain)
        offset = -np.rint((counts[0] + counts[-1]) / 2)
        counts += offset
        if np.abs(counts).max() <= _MAX_COUNT:
            decoded = (counts.astype(np.int16) - offset) / gain
            if decoded.tobytes() == levels.tobytes():
                return Scale(gain, float(offset))
    return None


def _likely_gains(levels: Floats) -> Iterator[float]:
    """Counts per unit: that of the smallest step, as a header would state it, then decimals."""
    if len(levels) > 1:
        span = levels[-1] - levels[0]
        measured = np.rint(span / np.diff(levels).min()) / span
        yield from (float(f"{measured:.{digits}g}") for digits in (6, 9, 12, 17))
    yield from (10.0**power for power in range(7))
