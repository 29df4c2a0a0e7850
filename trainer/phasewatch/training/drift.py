"""Sets the trackers that follow a slow drift of gain and offset."""

import math
from typing import Any

import numpy as np
from scipy.signal import lfilter

from phasewatch.arrays import Reals
from phasewatch.training.presets import Tuning
from phasewatch.training.wander import is_steady

_PERIODS_IN_BASELINE = 40
_SHORTEST_PERIOD = 16
# Times the furthest that an estimate strayed on the baseline.
_MARGIN = 4.5
# A steady channel's detectors would in time see what so wide a margin lets through.
_CLOSEST = 0.2
_IDLE = math.log(1e-3)


def fit_drift(signal: Reals, rate: float, tuning: Tuning) -> dict[str, Any]:
    known = signal[np.isfinite(signal)]
    memory = len(known) / 4 if tuning.drift is None else tuning.drift * rate
    period = round(tuning.drift_period * rate) or round(len(known) / _PERIODS_IN_BASELINE)
    period = max(2, min(max(period, _SHORTEST_PERIOD), len(known) // 2))
    periods = known[: len(known) // period * period].reshape(-1, period)
    log_peaks = np.log(np.ptp(periods, axis=1) + 1e-6)
    # A channel that is ever idle for a whole period gives no measure of its gain or its wandering.
    is_followed = memory and len(periods) >= 8 and (tuning.drift_period or log_peaks.min() > _IDLE)
    pace = min(period / memory, 0.5) if is_followed else 0.0
    # A signal with a known period is followed closely. Any other is left alone until it has
    # moved further than its own wandering explains.
    margin = 0.0 if tuning.drift_period else _MARGIN
    return {
        "period": period,
        "pace": pace,
        "pace_in_alarm": pace * tuning.drift_in_alarm,
        "usual_peak": math.exp(float(log_peaks.mean())),
        "offset_margin": margin * _wandering(periods.mean(axis=1), pace),
        "gain_margin": margin * _wandering(log_peaks, pace),
        "closest": _CLOSEST if is_steady(known) else 1.0,
    }


def _wandering(values: Reals, pace: float) -> float:
    return float(np.abs(lfilter([pace], [1, pace - 1], values - values.mean())).max())
