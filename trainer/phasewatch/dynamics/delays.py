"""Delay vectors, and the choice of even delays by mutual information and false neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import rel_entr

from phasewatch.arrays import Flags, Reals, spread_evenly

_MOST_SAMPLES = 20_000
_MOST_PROBES = 2_000
_LONGEST_DELAY = 200


def embed(signal: Reals, lags: Sequence[int]) -> Reals:
    """Row t holds signal[t - lag] for each lag, and NaN where that is before the start."""
    vectors = np.full((len(signal), len(lags)), np.nan)
    for axis, lag in enumerate(lags):
        vectors[lag:, axis] = signal[: max(len(signal) - lag, 0)]
    return vectors


def complete(vectors: Reals) -> Reals:
    return vectors[is_complete(vectors)]


def is_complete(vectors: Reals) -> Flags:
    return np.asarray(np.isfinite(vectors).all(axis=1))


def even_lags(
    signal: Reals, *, delay: int | None = None, dimension: int | None = None, most: int = 4
) -> list[int]:
    signal = signal[:_MOST_SAMPLES]
    delay = delay or information_delay(signal)
    dimension = dimension or unfolding_dimension(signal, delay, most)
    return [delay * axis for axis in range(dimension)]


def mutual_information(signal: Reals, lag: int) -> float:
    """In nats, from bins of equal counts, so that rare spikes do not set the scale."""
    pairs = complete(embed(signal, (0, lag)))
    if len(pairs) < 8:
        return 0.0
    bins = int(np.clip(np.sqrt(len(pairs) / 10), 2, 16))
    edges = np.quantile(pairs[:, 0], np.linspace(0, 1, bins + 1)[1:-1])
    cells = np.searchsorted(edges, pairs) @ np.array([bins, 1])
    joint: Reals = np.bincount(cells, minlength=bins * bins).reshape(bins, bins) / len(pairs)
    independent: Reals = joint.sum(axis=1, keepdims=True) * joint.sum(axis=0)
    return float(np.sum(rel_entr(joint, independent)))


def information_delay(signal: Reals) -> int:
    """The first minimum of mutual information, or where it has fallen to a fifth.

    Maps and noise lose their linear correlation in one step, and take a delay of 1.
    """
    signal = signal[:_MOST_SAMPLES]
    pairs = complete(embed(signal, (0, 1)))
    if len(pairs) < 8 or pairs.std(axis=0).min() == 0 or np.min(np.corrcoef(pairs.T)) < 0.5:
        return 1
    first = previous = mutual_information(signal, 1)
    lag, longest = 1, min(_LONGEST_DELAY, len(signal) // 20)
    while lag < longest and previous >= first / 5:
        following = lag + 1 + lag // 20
        current = mutual_information(signal, following)
        if current >= previous:
            break
        lag, previous = following, current
    return lag


def false_neighbour_share(signal: Reals, delay: int, dimension: int) -> float:
    """The share of nearest neighbours that one more coordinate pulls apart (Kennel's tests)."""
    vectors = embed(signal, [delay * axis for axis in range(dimension + 1)])
    times = np.flatnonzero(is_complete(vectors))
    if len(times) < 20:
        return 1.0
    future, points = vectors[times, 0], vectors[times, 1:]
    probes = spread_evenly(np.arange(len(times)), _MOST_PROBES)
    distances, found = cKDTree(points).query(points[probes], k=8)
    # Neighbours in time are near on any trajectory, and show nothing.
    usable = np.abs(times[found] - times[probes, None]) > delay
    rows, first = np.flatnonzero(usable.any(axis=1)), usable.argmax(axis=1)
    if not len(rows):
        return 1.0
    before = distances[rows, first[rows]]
    added = np.abs(future[probes[rows]] - future[found[rows, first[rows]]])
    spread = future.std()
    false = (added > 10 * before + 1e-9 * spread) | (np.hypot(before, added) > 2 * spread)
    return float(false.mean())


def unfolding_dimension(signal: Reals, delay: int, most: int) -> int:
    """The first dimension from 2 with under 2 % false neighbours, or after which few go."""
    share = false_neighbour_share(signal, delay, 2)
    for dimension in range(2, most):
        following = false_neighbour_share(signal, delay, dimension + 1)
        if share < 0.02 or following > 0.8 * share:
            return dimension
        share = following
    return most
