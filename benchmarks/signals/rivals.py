"""The plainest script for each set of protocol M. None was tuned."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d

from benchmarks.signals.cases import Case
from benchmarks.signals.measures import Alarms
from phasewatch.arrays import Reals

_NEW_EXTREME = 0.05
_MARGIN = 1.5
_HYDRAULIC_CYCLE = 60


def new_extremes(case: Case) -> Alarms:
    """Raises at each value that passes the highest or lowest yet by 5 % of the range."""
    values = np.vstack([case.baseline, case.watched])
    highs, lows = np.maximum.accumulate(values)[:-1], np.minimum.accumulate(values)[:-1]
    beyond = np.maximum(values[1:] - highs, lows - values[1:]) / np.maximum(highs - lows, 1e-12)
    scores = beyond.max(axis=1)[-len(case.watched) :]
    is_new = scores > _NEW_EXTREME
    return Alarms(np.flatnonzero(is_new), is_new, int(scores.argmax()))


def mahalanobis(case: Case) -> Alarms:
    mean, inverse = case.baseline.mean(axis=0), np.linalg.pinv(np.cov(case.baseline.T))
    return _past_baseline(
        case, lambda x: np.sqrt(((x - mean) @ inverse * (x - mean)).sum(axis=1)), 10
    )


def phase_means(case: Case) -> Alarms:
    """A mean and a deviation for each second of the cycle. It is told the cycle, and its start."""
    cycles = case.baseline.reshape(-1, _HYDRAULIC_CYCLE, case.baseline.shape[1])
    mean, deviation = cycles.mean(axis=0), cycles.std(axis=0) + 0.01 * case.baseline.std(axis=0)

    def deviations(values: Reals) -> Reals:
        phases = np.arange(len(values)) % _HYDRAULIC_CYCLE
        return np.asarray(np.abs((values - mean[phases]) / deviation[phases]).max(axis=1))

    return _past_baseline(case, deviations, _HYDRAULIC_CYCLE)


def loudness(case: Case) -> Alarms:
    """The root mean square of the last tenth of a second."""
    steps = round(case.rate / 10)
    return _past_baseline(case, lambda x: np.sqrt(_moving((x**2).sum(axis=1), steps)), steps)


def line_length(case: Case) -> Alarms:
    """The mean absolute move of the last 5 s."""
    steps = round(5 * case.rate)

    def length(values: Reals) -> Reals:
        return _moving(np.abs(np.diff(values, axis=0, prepend=values[:1])).sum(axis=1), steps)

    return _past_baseline(case, length, 2 * steps)


def _moving(values: Reals, steps: int) -> Reals:
    totals = np.cumsum(values)
    return np.asarray(totals - np.append(np.zeros(steps), totals)[: len(totals)]) / steps


def _past_baseline(case: Case, measure: Callable[[Reals], Reals], hold: int) -> Alarms:
    """On from a value of 1.5 times the baseline's highest until `hold` samples after the last."""
    scores = measure(case.watched) / (_MARGIN * measure(case.baseline).max())
    on = maximum_filter1d(scores > 1, hold + 1, origin=hold // 2, mode="constant")
    return Alarms(np.flatnonzero(np.diff(on, prepend=False) & on), on, int(scores.argmax()))


RIVALS: dict[str, tuple[str, Callable[[Case], Alarms]]] = {
    "ucr": ("each new extreme", new_extremes),
    "nab": ("each new extreme", new_extremes),
    "servers": ("Mahalanobis distance", mahalanobis),
    "hydraulic": ("a mean for each phase", phase_means),
    "bearings": ("root mean square", loudness),
    "sleepedf": ("line length", line_length),
}
