"""The plainest rivals: a few lines each, and none tuned."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from phasewatch import Recording
from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.scanning.episodes import Episode

_NEW_EXTREME = 0.05
_MARGIN = 1.5
_HYDRAULIC_CYCLE = 60


@dataclass(frozen=True)
class Alarms:
    raises: Wholes
    on: Flags
    top: int  # The sample of the highest severity.


# From the baseline, what is watched, and their rate. One row is a sample.
Rival = Callable[[Reals, Reals, float], Alarms]


def new_extremes(baseline: Reals, watched: Reals, rate: float) -> Alarms:
    """Raises at each value that passes the highest or lowest yet by 5 % of the range."""
    values = np.vstack([baseline, watched])
    highs, lows = np.maximum.accumulate(values)[:-1], np.minimum.accumulate(values)[:-1]
    beyond = np.maximum(values[1:] - highs, lows - values[1:]) / np.maximum(highs - lows, 1e-12)
    scores = beyond.max(axis=1)[-len(watched) :]
    is_new = scores > _NEW_EXTREME
    return Alarms(np.flatnonzero(is_new), is_new, int(scores.argmax()))


def mahalanobis(baseline: Reals, watched: Reals, rate: float) -> Alarms:
    mean, inverse = baseline.mean(axis=0), np.linalg.pinv(np.cov(baseline.T))
    distances = (np.sqrt(((x - mean) @ inverse * (x - mean)).sum(1)) for x in (baseline, watched))
    return _past_baseline(*distances, hold=10)


def phase_means(baseline: Reals, watched: Reals, rate: float) -> Alarms:
    """A mean and a deviation for each second of the cycle. It is told the cycle, and its start."""
    cycles = baseline.reshape(-1, _HYDRAULIC_CYCLE, baseline.shape[1])
    mean, deviation = cycles.mean(axis=0), cycles.std(axis=0) + 0.01 * baseline.std(axis=0)

    def deviations(values: Reals) -> Reals:
        phases = np.arange(len(values)) % _HYDRAULIC_CYCLE
        return np.asarray(np.abs((values - mean[phases]) / deviation[phases]).max(axis=1))

    return _past_baseline(deviations(baseline), deviations(watched), hold=_HYDRAULIC_CYCLE)


def loudness(baseline: Reals, watched: Reals, rate: float) -> Alarms:
    """The root mean square of the last tenth of a second."""
    steps = round(rate / 10)
    sizes = (np.sqrt(_moving((one**2).sum(axis=1), steps)) for one in (baseline, watched))
    return _past_baseline(*sizes, hold=steps)


def line_length(baseline: Reals, watched: Reals, rate: float) -> Alarms:
    """The mean absolute move of the last 5 s."""
    steps = round(5 * rate)
    moves = (np.abs(np.diff(one, axis=0, prepend=one[:1])) for one in (baseline, watched))
    lengths = (_moving(np.nansum(one, axis=1), steps) for one in moves)
    return _past_baseline(*lengths, hold=2 * steps)


def watcher(rival: Rival, learned: Recording, end: float) -> Callable[[Recording], list[Episode]]:
    """It learns from the start to the second `end`, and gives a recording's alarms in seconds."""
    baseline = learned.values[: round(end * learned.rate)]

    def watch(recording: Recording) -> list[Episode]:
        on = rival(baseline, recording.values, recording.rate).on
        edges = (np.flatnonzero(np.diff(on, prepend=False, append=False)) / recording.rate).tolist()
        return list(zip(edges[::2], edges[1::2], strict=True))

    return watch


def _moving(values: Reals, steps: int) -> Reals:
    totals = np.cumsum(values)
    return np.asarray(totals - np.append(np.zeros(steps), totals)[: len(totals)]) / steps


def _past_baseline(usual: Reals, scores: Reals, *, hold: int) -> Alarms:
    """On from a score of 1.5 times the baseline's highest until `hold` samples after the last."""
    on = maximum_filter1d(
        scores > _MARGIN * usual.max(), hold + 1, origin=hold // 2, mode="constant"
    )
    return Alarms(np.flatnonzero(np.diff(on, prepend=False) & on), on, int(scores.argmax()))
