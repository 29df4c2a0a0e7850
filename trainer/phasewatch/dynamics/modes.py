"""The levels at which a signal dwells."""

import numpy as np

from phasewatch.arrays import Reals, spread_evenly

_MOST_VALUES = 100_000
_QUANTILES, _FEWEST_QUANTILES = 100, 3
# Modes are parted by a gap of so many usual gaps between quantiles, usual moves, and last digits.
_GAPS_APART, _MOVES_APART, _DIGITS_APART = 10.0, 3.0, 2.5


def find_modes(signal: Reals) -> Reals:
    """The middles of the crowds among its quantiles. What lies thinly between is a transition."""
    known = signal[np.isfinite(signal)]
    sample = spread_evenly(known, _MOST_VALUES)
    quantiles = np.quantile(sample, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, method="nearest")
    gaps, digit = np.diff(quantiles), np.diff(np.unique(sample)).min(initial=np.inf)
    move = np.median(np.abs(np.diff(known[:_MOST_VALUES])))
    apart = max(_GAPS_APART * np.median(gaps), _MOVES_APART * move, _DIGITS_APART * digit)
    crowds = np.split(quantiles, np.flatnonzero(gaps > apart) + 1)
    middles = [np.median(crowd) for crowd in crowds if len(crowd) >= _FEWEST_QUANTILES]
    return np.array(middles or [np.median(sample)])
