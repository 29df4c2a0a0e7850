"""The attractor paper's rivals (three moving statistics) and its scores."""

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from phasewatch.arrays import Flags, Reals
from phasewatch.dynamics.delays import embed

WINDOW = 100


def moving_statistics(signal: Reals, lag: int) -> dict[str, Reals]:
    windows = sliding_window_view(np.concatenate([np.full(WINDOW - 1, np.nan), signal]), WINDOW)
    return {
        "moving mean": windows.mean(axis=1),
        "moving deviation": windows.std(axis=1),
        "permutation entropy": permutation_entropy(signal, lag),
    }


def permutation_entropy(signal: Reals, lag: int, order: int = 7) -> Reals:
    """In nats, of the order patterns that end in the last `WINDOW` samples."""
    vectors = embed(signal, [lag * axis for axis in range(order)])
    patterns = np.argsort(vectors, axis=1, kind="stable") @ order ** np.arange(order)
    windows = np.sort(sliding_window_view(patterns, WINDOW), axis=1)
    fresh = np.ones(windows.shape, dtype=bool)
    fresh[:, 1:] = windows[:, 1:] != windows[:, :-1]
    starts = np.flatnonzero(fresh)
    shares = np.diff(starts, append=fresh.size) / WINDOW
    entropy = np.bincount(starts // WINDOW, -shares * np.log(shares))
    return np.concatenate([np.full(WINDOW - 1, np.nan), entropy])


def paper_alarm(statistic: Reals, normal: slice, memory: float) -> Flags:
    """The paper's decision on a statistic that may stray to either side."""
    low, high = np.nanquantile(statistic[normal], [0.025, 0.975])
    share = lfilter([1 / memory], [1, 1 / memory - 1], (statistic < low) | (statistic > high))
    return np.asarray(share > min(2 * np.quantile(share[normal], 0.95), 0.95))


def detection_scores(on: Flags) -> tuple[float, float]:
    """p and pH over a window centred on the onset: 1 for an alarm from the onset on."""
    p = 2 * float(on.mean())
    shares = [len(list(run)) / len(on) for _, run in itertools.groupby(on.tolist())]
    fragmentation = sum(share * math.log(share) for share in shares) / math.log(1 / len(on))
    return p, p * (1 - fragmentation)


def preemption(on: Flags) -> tuple[int, float]:
    """Over a window that ends at the onset: the longest streak of alarm, and its share."""
    streaks = [len(list(run)) for state, run in itertools.groupby(on.tolist()) if state]
    return max(streaks, default=0), float(on.mean())
