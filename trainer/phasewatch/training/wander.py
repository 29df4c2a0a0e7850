"""The uncertainty in the level of a channel that wanders or warms up during its baseline."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtri, stdtrit

from phasewatch.arrays import Reals

# Removing the mean makes even a random walk seem to hold this many independent levels.
_SEEMING_LEVELS = 5
_TAIL = 0.01
_MOST_SPREAD_FACTOR = 10.0
_BLOCKS = 5
_MOST_SLOW_SHARE = 0.05
_BY_CHANCE = 12.0  # The 98th percentile of chi-squared, for that many blocks.


def independent_levels(series: Reals) -> float:
    """How many independent values it holds, by its autocorrelation up to the first zero."""
    series = series[np.isfinite(series)]
    if len(series) < 2 or not np.ptp(series):
        return 1.0
    size = next_fast_len(2 * len(series))
    products = irfft(np.abs(rfft(series - series.mean(), size)) ** 2, size)[: len(series)]
    leading = products[np.logical_and.accumulate(products > 0)]
    return float(len(series) / (2 * leading.sum() / products[0] - 1))


def spread_factor(levels: float) -> float:
    """The factor by which a spread from so few levels is widened: Student's t against Gauss."""
    freedom = max(levels - _SEEMING_LEVELS, 0.5)
    return min(float(stdtrit(freedom, _TAIL) / ndtri(_TAIL)), _MOST_SPREAD_FACTOR)


def is_steady(series: Reals) -> bool:
    """Whether little more of its variance lies between its fifths than chance would put there."""
    series = series[np.isfinite(series)]
    means = [block.mean() for block in np.array_split(series, min(_BLOCKS, len(series)))]
    return bool(np.var(means) <= (_MOST_SLOW_SHARE + _BY_CHANCE / len(series)) * np.var(series))
