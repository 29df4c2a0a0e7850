import math

import numpy as np

from tests.reference import itd


def statistics(parameters, frames):
    latency, count = 2 * sum(parameters["waits"]), len(frames)
    series, trusted = bridge_gaps(frames[:, 0], latency)
    *rotations, trend = itd.components(series, parameters["waits"])
    names = ("insync", "burst", "amplitude", "detail", "length", "stillness", "swing", "trend")
    found = {name: np.full(count + latency, np.nan) for name in names}
    found["trend"][latency:] = np.where(trusted, trend, np.nan)
    found["swing"][latency:] = np.where(trusted, np.abs(np.sum(rotations, axis=0)), np.nan)
    turns, last = set(itd.turning_points(series)), 0
    for time in range(count):
        if time - 1 in turns or not trusted[time]:
            last = time
        if trusted[time]:
            found["stillness"][time] = time - last
    for start, stop in half_waves(rotations[parameters["base"] - 1], parameters["longest"]):
        pieces = [rotation[start:stop][trusted[start:stop]] for rotation in rotations]
        if len(pieces[0]):
            found["insync"][stop + latency] = insync(parameters, pieces)
            found["amplitude"][stop + latency] = np.mean(pieces[parameters["base"] - 1] ** 2) ** 0.5
            found["detail"][stop + latency] = np.mean(pieces[0] ** 2) ** 0.5
        if trusted[start:stop].all():
            found["length"][stop + latency] = stop - start
    found["burst"][latency:] = np.nan_to_num(found["insync"][latency:])
    return {name: values[:count] for name, values in found.items()}


def bridge_gaps(values, longest_settling):
    series, trusted, settling = [0.0], [], longest_settling
    for value in values:
        trusted.append(not math.isnan(value) and settling < 2)
        series.append(series[-1] if math.isnan(value) else np.clip(value, -1e6, 1e6))
        settling = np.clip(settling + (1 if math.isnan(value) else -2), 0, longest_settling)
    return np.array(series[1:]), np.array(trusted)


def half_waves(rotation, longest):
    start, last = 0, 0.0
    for time, value in enumerate(rotation):
        signed = abs(value) > itd.TINY
        if (signed and value * last < 0) or time - start == longest:
            yield start, time
            start = time
        last = value if signed else last


def insync(parameters, pieces):
    base, strength, agreement = pieces[parameters["base"] - 1], 0.0, 1.0
    members = zip(parameters["levels"], parameters["energies"], parameters["peaks"], strict=True)
    for level, usual, peak in members:
        piece = pieces[level - 1]
        share = piece @ piece / usual / peak
        strength += peak**share - 1 if share <= 1 else (peak - 1) * share
        if level != parameters["base"]:
            norms = np.linalg.norm(piece) * np.linalg.norm(base)
            agreement *= abs(piece @ base) / (norms + itd.TINY)
    return math.sqrt(strength * agreement)
