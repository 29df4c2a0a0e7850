"""Several baselines as one run of frames, and its blocks for cross-validation."""

from collections.abc import Sequence

import numpy as np

from phasewatch.arrays import Flags, Reals

FOLDS = 4
# So many missing steps part one baseline from the next.
_GAP = 256


def joined(parts: Sequence[Reals]) -> Reals:
    gap = np.full((_GAP, parts[0].shape[1]), np.nan)
    return np.vstack([rows for part in parts for rows in (gap, part)][1:])


def pieces(frames: Reals) -> list[slice]:
    """The baselines that were joined. A long outage also parts one, as all may differ after it."""
    known = np.flatnonzero(np.isfinite(frames).any(axis=1))
    breaks = np.flatnonzero(np.diff(known) > _GAP) + 1
    return [slice(int(rows[0]), int(rows[-1]) + 1) for rows in np.split(known, breaks)]


def folds(frames: Reals) -> list[Flags]:
    """Each holds one block of every piece, so that no state is hidden from a fit altogether."""
    numbers = np.full(len(frames), -1)
    for piece in pieces(frames):
        count = piece.stop - piece.start
        numbers[piece] = np.arange(count) * FOLDS // count
    return [numbers == number for number in range(FOLDS)]


def without(frames: Reals, fold: Flags) -> Reals:
    return np.where(fold[:, None], np.nan, frames)


def centred(frames: Reals) -> Reals:
    """Each piece about its own mean."""
    result = frames.copy()
    for piece in pieces(frames):
        result[piece] -= column_means(frames[piece])
    return result


def column_means(values: Reals) -> Reals:
    """0 for a column with no values."""
    return np.asarray(np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))
