"""The intrinsic time-scale decomposition (ITD) of a whole series."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.arrays import Reals, Wholes
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.errors import InputError

_MOST_LEVELS = 64
_ROUNDING = 1e-13


def decompose(values: ArrayLike, levels: int | None = None) -> Reals:
    """Split a series into rotations, finest first, and a trend: one row each, summing to it.

    It stops when the trend has no extremum left, or after `levels` rotations (at most 64).
    A missing value is bridged by the one before it, and is NaN in every row.

    >>> decompose([0, 2, 0, 2, 0]).tolist()
    [[-1.0, 1.0, -1.0, 1.0, -1.0], [1.0, 1.0, 1.0, 1.0, 1.0]]
    """
    levels = _MOST_LEVELS if levels is None else levels
    if not isinstance(levels, numbers.Integral) or not 1 <= levels <= _MOST_LEVELS:
        raise InputError(f"levels is {levels!r}; give a whole number from 1 to {_MOST_LEVELS}")
    series = _as_series(values)
    known = np.isfinite(series)
    trend = bridged(series, series[known][0])
    tiny = _ROUNDING * float(np.abs(trend).max())
    rows: list[Reals] = []
    while len(rows) < int(levels) and len(turns := extrema(trend, tiny)):
        smoother = trend_through(trend, knots(turns, len(trend)), tiny)
        rows.append(trend - smoother)
        trend = smoother
    return np.where(known, [*rows, trend], np.nan)


def _as_series(values: ArrayLike) -> Reals:
    try:
        series = np.asarray(values)
        series = series.astype(np.float64, casting="unsafe" if series.dtype == "O" else "same_kind")
    except (TypeError, ValueError):
        raise InputError("the values are not all real numbers; give one series of them") from None
    if series.ndim != 1:
        raise InputError(f"the values have the shape {series.shape}; give one channel at a time")
    series[np.abs(series) > LARGEST] = np.nan
    if np.isnan(series).all():
        raise InputError("the series is empty or all missing; give at least one number")
    return series


def bridged(series: Reals, first: float) -> Reals:
    """Each missing value replaced by the last known one, or by `first` before any is known."""
    places = np.where(np.isfinite(series), np.arange(1, len(series) + 1), 0)
    return np.append(first, series)[np.maximum.accumulate(places)]


def sign_changes(series: Reals, tiny: float) -> Wholes:
    """Where the sign is the opposite of the last one. Values within `tiny` of zero have none."""
    places = np.flatnonzero(np.abs(series) > tiny)
    return places[1:][np.diff(series[places] > 0)]


def extrema(series: Reals, tiny: float) -> Wholes:
    """Where the series turns. A plateau turns at its last sample."""
    return sign_changes(np.diff(series), tiny)


def knots(places: Wholes, count: int, wait: int | None = None) -> Wholes:
    """The places and both ends of a series, and one more wherever `wait` steps pass without."""
    marked = np.zeros(count, dtype=bool)
    marked[places] = marked[0] = marked[-1] = True
    if wait is not None:
        steps = np.arange(count)
        marked = (steps - np.maximum.accumulate(steps * marked)) % wait == 0
    return np.flatnonzero(marked)


def trend_through(series: Reals, times: Wholes, tiny: float) -> Reals:
    """The paper's baseline component (equations 1 and 2), for knots at `times`."""
    heights = series[times]
    along = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    chords = heights[:-2] + along * (heights[2:] - heights[:-2])
    trends = 0.5 * (np.concatenate([heights[1:2], chords, heights[-2:-1]]) + heights)
    start = np.append(0, np.repeat(np.arange(len(times) - 1), np.diff(times)))
    rises = np.diff(heights)[start]
    shares = (np.arange(len(series)) - times[start]) / np.diff(times)[start]
    np.divide(series - heights[start], rises, out=shares, where=np.abs(rises) > tiny)
    return np.asarray(trends[start] + np.clip(shares, 0, 1) * np.diff(trends)[start])
