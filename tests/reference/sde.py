import math

import numpy as np
from scipy.signal import lfilter
from scipy.special import softmax

from tests.reference import delay_vector, unpack


def band_power(channel, cycles):
    angle = 2 * math.pi * cycles
    alpha = math.sin(angle) / math.sqrt(8)
    power, known = np.full(len(channel), np.nan), ~np.isnan(channel)
    poles = [1 + alpha, -2 * math.cos(angle), 1 - alpha]
    power[known] = lfilter([alpha, 0, -alpha], poles, channel[known]) ** 2
    return power


def averages(series, block, length):
    rows = []
    for stop in range(block, len(series[0]) + 1, block):
        parts = [one[max(stop - length, 0) : stop] for one in series]
        rows.append(
            [np.nanmean(p) if np.isfinite(p).sum() >= length / 2 else np.nan for p in parts]
        )
    return np.array(rows)


def points(parameters, frames):
    block, lags, bands = parameters["block"], parameters["lags"], parameters["bands"]
    length = block * parameters["span"]
    series = [band_power(one, band) for one in frames.T for band in bands] or frames.T
    rows = averages(series, block, length)
    if muscle := parameters.get("muscle"):
        usual = unpack(muscle["floors"])
        own = averages([band_power(one, muscle["band"]) for one in frames.T], block, length)
        leaked = np.kron(np.clip(own - usual, 0, muscle["most"] * usual), unpack(muscle["leaks"]))
        rows = np.maximum(rows - leaked, np.minimum(rows, unpack(parameters["floors"])))
    if bands:
        rows = np.log(1 + rows / unpack(parameters["floors"]))
        for channels in rows.reshape(len(rows), -1, len(bands)):
            flat = (channels < 1e-4).all(axis=1)
            if flat.sum() < np.isfinite(channels[:, 0]).sum() / 2:
                channels[flat] = np.nan
        return rows
    if len(lags) == 1:
        return rows
    vectors = [delay_vector(rows[:, 0], time, lags) for time in range(len(rows))]
    return np.array([[np.nan] * len(lags) if v is None else v for v in vectors], dtype=float)


def action(parameters, start, end):
    powers = unpack(parameters["powers"]).reshape(-1, len(start))
    drift, noise = (unpack(parameters[name]).reshape(len(start), -1) for name in ("drift", "noise"))

    def terms(point):
        return np.prod(point**powers, axis=1)

    # A step along the imaginary axis differentiates without rounding.
    nudges = 1e-20j * np.eye(len(start))
    divergence = sum(
        (row @ terms(start + nudge)).imag / 1e-20 for row, nudge in zip(drift, nudges, strict=True)
    )
    least, most = unpack(parameters["least_noise"]), unpack(parameters["most_noise"])
    variance = np.exp(np.clip(noise @ terms(start), least, most))
    return (np.sum((end - start - drift @ terms(start)) ** 2 / variance) + divergence) / 2


def matches(parameters, path, length):
    """How many stretches that ended within the window match the newest one."""
    if len(path) <= length:
        return 0
    near = np.array(path[-length - parameters["window"] :])
    stretches = np.lib.stride_tricks.sliding_window_view(near, length, axis=0)
    gaps = np.abs(stretches[:-1] - stretches[-1]).max(axis=(1, 2))
    return int(np.sum(gaps < parameters["tolerance"]))


def statistics(parameters, frames):
    inputs = points(parameters, frames)
    landmarks = unpack(parameters["landmarks"]).reshape(-1, inputs.shape[1])
    coordinates = unpack(parameters["coordinates"]).reshape(len(landmarks), -1)
    epsilon, window, recent = parameters["epsilon"], parameters["window"], parameters["recent"]
    low, high = unpack(parameters["home_low"]), unpack(parameters["home_high"])
    names = ("distance", "action", "entropy", "transition", "latent")
    found = {name: np.full(len(frames), np.nan) for name in names}
    path, actions, away, shorts, longs = [], [], [], [], []
    for index, point in enumerate(inputs):
        time, known = (index + 1) * parameters["block"] - 1, ~np.isnan(point)
        if not known.any():
            continue
        before = inputs[index - 1] if index else point * np.nan
        gaps = (point - landmarks)[:, known]
        squares = np.mean(gaps**2, axis=1)
        along = np.mean(gaps * np.nan_to_num(point - before)[known], axis=1)
        weights = softmax(-squares / epsilon - parameters["direction"] * along**2 / epsilon**2)
        path.append(weights @ coordinates - unpack(parameters["centre"]))
        found["distance"][time], found["latent"][time] = math.sqrt(squares.min()), path[-1][0]
        if not np.isnan(before).all():
            actions.append(action(parameters, path[-2], path[-1]))
            found["action"][time] = sum(actions[-recent:]) / recent
        away.append(np.any((path[-1] < low) | (path[-1] > high)))
        found["transition"][time] = sum(away[-recent:]) / recent
        length = parameters["match_length"]
        shorts.append(matches(parameters, path, length))
        longs.append(matches(parameters, path, length + parameters["match_extension"]))
        found["entropy"][time] = -math.log((sum(longs[-window:]) + 1) / (sum(shorts[-window:]) + 1))
    return found
