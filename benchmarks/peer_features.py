"""Causal feature streams for detectors that look for a shift in the mean."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, sosfilt

from benchmarks.segments import Case
from phasewatch.arrays import Reals

ECG_WINDOW, ECG_STEP = 2.0, 0.5  # Seconds. A window holds a beat at any usual heart rate.
ROLLING_WINDOWS, ROLLING_STEP = (25, 100), 5  # Samples.
_TINY = 1e-12


@dataclass(frozen=True)
class Feature:
    seconds: Reals  # When each value is known.
    values: Reals  # Standardised on the baseline.


def ecg_features(case: Case) -> dict[str, Feature]:
    rate, signal = case.recording.rate, _first_channel(case)
    width, step = round(ECG_WINDOW * rate), round(ECG_STEP * rate)

    def band(low: float, high: float) -> Reals:
        passed = sosfilt(butter(2, (low, high), "bandpass", fs=rate, output="sos"), signal)
        return sliding_window_view(passed, width)[::step]

    slow, fast, wide = band(3, 8), band(13, 30), band(1, 30)
    columns = {
        "3-8 Hz amplitude": _log_deviation(slow),
        "ratio of 3-8 to 13-30 Hz": _log_deviation(slow) - _log_deviation(fast),
        "slope": _log_slope(wide),
        "kurtosis": _log_kurtosis(wide),
    }
    features = {name: _feature(case, values, width, step) for name, values in columns.items()}
    # Fibrillation tends to raise the first two and to lower kurtosis.
    amplitude, ratio, _, kurtosis = (feature.values for feature in features.values())
    combined = _feature(case, amplitude + ratio - kurtosis, width, step)
    return features | {"amplitude + ratio - kurtosis": combined}


def rolling_features(case: Case) -> dict[str, Feature]:
    features = {}
    for width in ROLLING_WINDOWS:
        windows = sliding_window_view(_first_channel(case), width)[::ROLLING_STEP]
        columns = {
            "mean": windows.mean(axis=1),
            "deviation": _log_deviation(windows),
            "slope": _log_slope(windows),
            "kurtosis": _log_kurtosis(windows),
        }
        for name, values in columns.items():
            features[f"{name} over {width}"] = _feature(case, values, width, ROLLING_STEP)
    return features


def _first_channel(case: Case) -> Reals:
    """It starts at 0, so that filters do not ring. A missing sample repeats the one before."""
    values = case.recording.values[:, 0].astype(np.float64)
    valid = np.flatnonzero(np.isfinite(values))
    latest = np.maximum(np.searchsorted(valid, np.arange(len(values)), side="right") - 1, 0)
    return np.asarray(values[valid[latest]] - values[valid[0]])


def _feature(case: Case, values: Reals, width: int, step: int) -> Feature:
    seconds = (width - 1 + step * np.arange(len(values), dtype=np.float64)) / case.recording.rate
    normal = values[seconds < case.baseline_end]
    return Feature(seconds, (values - normal.mean()) / (normal.std() + _TINY))


def _log_deviation(windows: Reals) -> Reals:
    return np.asarray(np.log(windows.std(axis=1) + _TINY))


def _log_slope(windows: Reals) -> Reals:
    return np.asarray(np.log(np.abs(np.diff(windows)).mean(axis=1) + _TINY))


def _log_kurtosis(windows: Reals) -> Reals:
    squares = (windows - windows.mean(axis=1, keepdims=True)) ** 2
    return np.asarray(np.log1p(squares.var(axis=1) / (squares.mean(axis=1) + _TINY) ** 2))
