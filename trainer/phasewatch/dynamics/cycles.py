"""Finds a signal's cycles by its autocorrelation: the shortest, and a longer one made of those."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import find_peaks

from phasewatch.arrays import Reals

_MOST_POINTS = 1 << 17
_SHORTEST_CYCLE, _FEWEST_CYCLES = 4, 2.5
# A peak must rise this far from the trough before it, and by so many standard errors more.
_LEAST_RISE, _STANDARD_ERRORS = 0.25, 3.0
# Multiples of a cycle peak about as high as it does. The first within this share is taken.
_NEAR_BEST = 0.7
# A longer cycle must leave at most this share of what differs from one short cycle to the next.
_LONGER_SHARE, _LEAST_DIFFERENCE = 0.5, 0.02
_POINTS_A_CYCLE, _MOST_MULTIPLE = 16, 32


def cycles(signal: Reals) -> tuple[int, ...]:
    """Their lengths in steps, the shortest first. Missing values are NaN."""
    low, high = np.nanquantile(signal[:: len(signal) // _MOST_POINTS + 1], [0.002, 0.998])
    signal = np.clip(signal, low, high)
    first, block = _shortest(signal[:_MOST_POINTS]), len(signal) // _MOST_POINTS + 1
    if not first and block > 1:
        first = block * _shortest(_block_means(signal, block))
    if not first:
        return ()
    longer = _longer(signal, first)
    return (first, longer) if longer else (first,)


def _shortest(signal: Reals) -> int:
    alike = _autocorrelation(signal)
    peaks, found = find_peaks(alike, prominence=0)
    rises = np.minimum(alike[peaks] - np.minimum.accumulate(alike)[peaks], 2 * found["prominences"])
    rises *= 1 - peaks / len(signal)
    errors = np.sqrt(2 * np.cumsum(alike**2)[peaks // 2] / len(signal))  # Bartlett's.
    is_cycle = (peaks >= _SHORTEST_CYCLE) & (rises > _LEAST_RISE + _STANDARD_ERRORS * errors)
    peaks, rises = peaks[is_cycle], rises[is_cycle]
    return int(peaks[np.argmax(rises >= _NEAR_BEST * rises.max())]) if len(peaks) else 0


def _longer(signal: Reals, cycle: int) -> int:
    """A week shows as days that are more like the seventh before them than like the last."""
    block = max(cycle // _POINTS_A_CYCLE, 1)
    unlike = 1 - _autocorrelation(_block_means(signal[: block * _MOST_POINTS], block))
    edges = np.round((np.arange(_MOST_MULTIPLE + 1) + 0.5) * cycle / block).astype(int)
    edges = edges[edges < len(unlike)]
    if len(edges) < 3:
        return 0
    next_cycle, *later = np.minimum.reduceat(unlike, edges)[:-1]
    if next_cycle < _LEAST_DIFFERENCE or min(later) > _LONGER_SHARE * next_cycle:
        return 0
    gains = next_cycle - np.array(later)
    return cycle * (2 + int(np.argmax(gains >= _NEAR_BEST * gains.max())))


def _block_means(signal: Reals, block: int) -> Reals:
    return np.asarray(signal[: len(signal) // block * block].reshape(-1, block).mean(axis=1))


def _autocorrelation(signal: Reals) -> Reals:
    """At each lag that fits often enough, over the pairs that are known."""
    is_known = np.isfinite(signal)
    centred = np.where(is_known, signal - signal[is_known].sum() / max(is_known.sum(), 1), 0)
    size, lags = next_fast_len(2 * len(signal)), int(len(signal) / _FEWEST_CYCLES) + 1
    products, pairs = (irfft(np.abs(rfft(x, size)) ** 2, size)[:lags] for x in (centred, is_known))
    means = products / np.maximum(pairs, len(signal) / 8)
    return np.asarray(means / max(means[0], 1e-30))
