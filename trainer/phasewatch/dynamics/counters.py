"""Tells a counter, which only rises but for a rare reset."""

from collections.abc import Iterable

import numpy as np

from phasewatch.arrays import Reals

_FEWEST_RISES, _RISES_A_RESET = 10, 50


def is_counter(parts: Iterable[Reals]) -> bool:
    """`parts` are stretches of one channel."""
    moves = np.concatenate([np.diff(part[np.isfinite(part)]) for part in parts])
    return bool((moves > 0).sum() >= max(_FEWEST_RISES, _RISES_A_RESET * (moves < 0).sum()))
