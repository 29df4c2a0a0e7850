"""Finds how long a recording stays as it began, in level and in size.

A slow machine that fails may keep its pattern, so that the stationarity map does not show it.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from phasewatch.arrays import Reals
from phasewatch.dynamics.counters import is_counter
from phasewatch.recordings import Recording
from phasewatch.scanning.tracing import trace
from phasewatch.training import duty
from phasewatch.training.blank_model import blank_content
from phasewatch.training.charts import gaussian_level
from phasewatch.training.detectors import linear
from phasewatch.training.presets import PRESETS
from phasewatch_edge import Model, Monitor

_FIRST_SHARE, _FEWEST_ROWS = 1 / 16, 100
_RUN_LENGTH = 20_000
_LASTING_ROWS = 16
_RAISED = ("changed", "raised")
# A failure has often begun well before it stands out.
_KEPT_SHARE = 0.9
# Held samples repeat, so that a few hundred of them show little.
LEAST_HELD_SHARE = 1 / 3


def opening_rows(values: Reals) -> int:
    """A linear model of the rows so far tests as many again, until a row exceeds its limits."""
    known = max(round(_FIRST_SHARE * len(values)), _FEWEST_ROWS)
    rises = np.diff(values, axis=0, prepend=np.nan)
    values = np.where(
        [is_counter([one]) for one in values.T], np.where(rises < 0, np.nan, rises), values
    )
    while known < len(values):
        exceedances = np.flatnonzero(_exceedances(values[: 2 * known], known)[known:])
        if len(exceedances):
            return max(round(_KEPT_SHARE * (known + int(exceedances[0]))), _FEWEST_ROWS)
        known *= 2
    return len(values)


def switching_rows(values: Reals) -> int:
    """The same for a load that goes on and off. What it does in its first third is normal."""
    known, values = round(LEAST_HELD_SHARE * len(values)), values / np.nanstd(values)
    content = blank_content(Recording.from_array(values, rate=1), PRESETS["generic"])
    while known < len(values):
        if fit := duty.fit(values[:known], 1.0):
            unit = {"name": "range", "channels": [0], "charts": [], "parameters": fit.parameters}
            model = Model(content | {"detectors": [unit | {"limits": list(fit.ready_limits)}]})
            alarms = Monitor(model).push(values[: 2 * known])
            raised = [one.sample for one in alarms if (one.condition, one.state) == _RAISED]
            if onset := next((one for one in raised if one >= known), None):
                began = onset - (duty.SPELL_MARGIN + 1) * max(fit.parameters["longest"])
                return max(round(min(_KEPT_SHARE * onset, began)), known)
        known *= 2
    return len(values)


def _exceedances(values: Reals, known: int) -> Reals:
    seen = values[:known]
    moves = np.fmax.reduce(seen) > np.fmin.reduce(seen)
    if not moves.any():
        return np.zeros(len(values))
    frames = (values[:, moves] - np.nanmean(seen[:, moves], 0)) / np.nanstd(seen[:, moves], 0)
    fit = linear.fit(frames[:known], 1.0, linear.Settings())
    content = blank_content(Recording.from_array(frames, rate=1), PRESETS["generic"])
    unit = {"name": "linear", "channels": list(range(frames.shape[1])), "charts": []}
    model = Model(content | {"detectors": [unit | {"parameters": fit.parameters}]})
    over, statistics = np.zeros(len(values)), trace(model, frames).statistics[0]
    for watch in fit.watches:
        series = statistics[watch.statistic]
        # Through a gap it stays where it was.
        latest = np.maximum.accumulate(np.arange(len(series)) * np.isfinite(series))
        series = np.nan_to_num(series[latest])
        over += series > gaussian_level(watch, series[:known], _RUN_LENGTH / known)
    return np.asarray(minimum_filter1d(over, _LASTING_ROWS, mode="constant"))
