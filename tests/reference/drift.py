import numpy as np


def corrected(tracker, signal):
    result = np.full(len(signal), np.nan)
    known = np.flatnonzero(~np.isnan(signal))
    mean = log_peak = offset = log_gain = 0.0
    usual, pace = tracker["usual_peak"], tracker["pace"]
    reach = widest = tracker["offset_margin"]
    for start in range(0, len(known), tracker["period"]):
        times = known[start : start + tracker["period"]]
        result[times] = (signal[times] - offset) / np.exp(log_gain)
        seen = np.log(np.ptp(signal[times]) / usual + 1e-9)
        log_peak += pace * np.clip(seen - log_peak, -0.5, 0.5)
        log_peak = np.clip(log_peak, -np.log(8), np.log(8))
        mean += pace * np.clip(signal[times].mean() - mean, -usual / 2, usual / 2)
        reach = reach if abs(offset - mean) <= widest else tracker.get("closest", 1) * widest
        offset = mean + np.clip(offset - mean, -reach, reach)
        margin = tracker["gain_margin"]
        log_gain = log_peak + np.clip(log_gain - log_peak, -margin, margin)
    return result
