"""Takes a slow drift of gain and offset out of a channel."""

import math

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.signal.drift import Drift

# One wild period moves an estimate no more than an error of this size would.
LARGEST_ERROR = 0.5
# A signal that has faded further than this has changed, however slowly it got there.
LARGEST_LOG_GAIN = math.log(8)


@kernel
def correct(drift: Drift, value: float, in_alarm: bool) -> float:
    if math.isnan(value):
        return value
    corrected = (value - drift.offset) * drift.factor
    drift.total += value
    drift.highest, drift.lowest = max(drift.highest, value), min(drift.lowest, value)
    drift.steps += 1
    if drift.steps == drift.period:
        _learn(drift, drift.pace_in_alarm if in_alarm else drift.pace)
        drift.steps, drift.total, drift.highest, drift.lowest = 0, 0.0, -1e30, 1e30
    return corrected


@kernel
def _learn(drift: Drift, pace: float) -> None:
    log_peak = math.log((drift.highest - drift.lowest) / drift.usual_peak + 1e-9)
    drift.log_peak += pace * _within(log_peak - drift.log_peak, 0.0, LARGEST_ERROR)
    drift.log_peak = _within(drift.log_peak, 0.0, LARGEST_LOG_GAIN)
    error = drift.total / drift.period - drift.mean
    drift.mean += pace * _within(error, 0.0, LARGEST_ERROR * drift.usual_peak)
    if abs(drift.offset - drift.mean) > drift.offset_margin:
        drift.offset_share = drift.closest
    drift.offset = _within(drift.offset, drift.mean, drift.offset_share * drift.offset_margin)
    drift.log_gain = _within(drift.log_gain, drift.log_peak, drift.gain_margin)
    drift.factor = math.exp(-drift.log_gain)


@kernel
def _within(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)
