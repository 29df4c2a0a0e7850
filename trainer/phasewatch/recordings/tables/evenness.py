"""Judges whether rows are the samples of an even clock, or reports at times of their own."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phasewatch.recordings.source import Floats

# Rows that come faster are a waveform's, whose stamps say little of when each was sampled.
WAVEFORM_STEP = 0.2

_FEWEST_STEPS = 8
_JITTER, _USUAL_SHARE = 0.25, 0.7
_SPAN_STEPS, _SILENT_STEPS = 16, 3
_RUN_STEPS, _RUN_SHARE = 4, 0.05
_FEWEST_RESTS, _REST_SHARE = 3, 0.2


def is_regular(steps: Floats) -> bool:
    """Whether most steps are of one length."""
    usual = 0 if np.isnan(steps).all() else np.nanmedian(steps)
    return bool(usual > 0 and (np.abs(steps - usual) <= _JITTER * usual).mean() >= _USUAL_SHARE)


def is_uneven(times: Floats, signals: Iterable[Floats], *, are_changes: bool) -> bool:
    """Jitter, coarse stamps and gaps leave a clock even. The times, in seconds, mostly rise.

    `are_changes` if the heading says that they are the times of changes.
    """
    steps = np.diff(times)
    if not len(steps) or (usual := float(np.median(steps))) < WAVEFORM_STEP:
        return False
    if are_changes and np.abs(steps - usual).max() > usual / 2:
        return True
    if len(steps) < _FEWEST_STEPS:
        return False
    if not (is_regular(steps) or _keeps_to_a_grid(times)):
        return True
    return _changes_interval(steps, usual) or any(_rests(steps, usual, one) for one in signals)


def _keeps_to_a_grid(times: Floats) -> bool:
    """Errors in the stamps of an even clock are small, and do not add up over many rows."""
    lag, steps = min(_SPAN_STEPS, len(times) // 3), np.diff(times)
    spans = times[lag:] - times[:-lag]
    usual = np.median(spans)
    is_steady = (np.abs(spans - usual) <= usual / _SPAN_STEPS).mean() >= _USUAL_SHARE
    return bool(is_steady and (steps > _SILENT_STEPS * np.median(steps)).mean() < _RUN_SHARE)


def _changes_interval(steps: Floats, usual: float) -> bool:
    """Whether several steps in a row have another length, which rows lost by chance seldom give."""
    runs = sliding_window_view(steps, _RUN_STEPS)
    low, high = runs.min(axis=1), runs.max(axis=1)
    is_other = (low > (1 + _JITTER) * usual) | ((high < (1 - _JITTER) * usual) & (low > 0))
    is_within = np.convolve(is_other & (high < 1.1 * low), np.ones(_RUN_STEPS)) > 0
    return bool(max(is_within.mean(), steps[is_within].sum() / np.abs(steps).sum()) > _RUN_SHARE)


def _rests(steps: Floats, usual: float, values: Floats) -> bool:
    """Whether the silences are a signal at rest: they begin at its lowest, where few rows are."""
    is_silence = steps > _SILENT_STEPS * usual
    if is_silence.sum() < _FEWEST_RESTS or steps[is_silence].sum() < _REST_SHARE * steps.sum():
        return False
    if not len(known := values[np.isfinite(values)]):
        return False
    is_low = values[:-1] <= known.min() + (np.quantile(known, 0.9) - known.min()) / 10
    return bool(is_low[is_silence].mean() >= 0.75 and is_low[~is_silence].mean() < 0.25)
