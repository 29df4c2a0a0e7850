import math

import numpy as np

from tests.reference import unpack


def block_means(signal, block):
    """Each block's mean, and the step that completes it. A step counts by its share in a block."""
    steps, known = np.arange(len(signal)), np.isfinite(signal)
    for number in range(int(len(signal) / block + 1e-9)):
        start, stop = number * block, (number + 1) * block
        shares = np.clip(np.minimum(steps + 1, stop) - np.maximum(steps, start), 0, 1)[known]
        mean = np.average(signal[known], weights=shares) if shares.sum() >= block / 2 else np.nan
        yield mean, math.ceil(stop - 1e-9) - 1


def matches(window, signal):
    """The distance to the nearest template, and the level against it, at each step."""
    points = window["points"]
    templates = unpack(window["templates"]).reshape(points, -1).T
    distance, level = np.full((2, len(signal)), np.nan)
    means, ends = zip(*block_means(signal, window["block"]), strict=True)
    for count in range(points, len(means) + 1):
        if count % max(points // 8, 1) == 0:
            stretch, now = np.array(means[count - points : count]), ends[count - 1]
            distance[now:] = level[now:] = np.nan
            if np.isfinite(stretch).sum() > points / 2:
                every = (stretch - templates)[:, np.isfinite(stretch)]
                gaps = every[every.std(axis=1).argmin()]
                distance[now:], level[now:] = gaps.std(), gaps.mean()
    return distance, level


def statistics(parameters, frames):
    found = {f"shape{number}": np.full(len(frames), np.nan) for number in range(10)}
    for number, window in enumerate(parameters["windows"]):
        found[f"shape{number}"], level = matches(window, frames[:, 0])
        if number == parameters["level_window"]:
            found["level"] = level
    return found
