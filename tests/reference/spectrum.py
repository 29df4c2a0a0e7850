import math

import numpy as np
from scipy.signal import lfilter


def band(signal, cycles, quality):
    angle, known = 2 * math.pi * cycles, np.isfinite(signal)
    alpha, passed = math.sin(angle) / (2 * quality), signal.copy()
    for _ in range(2):
        poles = [1 + alpha, -2 * math.cos(angle), 1 - alpha]
        passed[known] = lfilter([alpha, 0, -alpha], poles, passed[known])
    return passed


def statistics(parameters, frames):
    signal, block = frames[:, 0], parameters["block"]
    envelope = np.abs(band(signal, parameters["carrier"], 0.5))
    names = [*(f"band{at}" for at in range(24)), *(f"envelope{at}" for at in range(8)), "fall"]
    found = {name: np.full(len(signal), np.nan) for name in names}
    stops = [
        stop
        for stop in range(3 * block, len(signal) + 1, block)
        if np.isfinite(signal[stop - 3 * block : stop]).reshape(3, -1).mean(axis=1).min() >= 0.5
    ]
    ends = np.array(stops) - 1
    for name, source, quality in (("band", signal, 1.85), ("envelope", envelope, 0.9)):
        bank = parameters[f"{name}s"]
        for at, (centre, usual) in enumerate(zip(bank["centres"], bank["usual"], strict=True)):
            squares = band(source, centre, quality) ** 2
            powers = np.array([np.nanmean(squares[stop - block : stop]) for stop in stops])
            ratios = (powers + bank["floor"]) / (usual + bank["floor"])
            found[f"{name}{at}"][ends] = np.sqrt(ratios)
            if name == "band":
                smoothed = 1 + lfilter([1 / 8], [1, -7 / 8], ratios - 1)
                found["fall"][ends] = np.fmax(found["fall"][ends], smoothed**-0.5)
    return found
