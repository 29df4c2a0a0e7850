from itertools import pairwise

import numpy as np

TINY = 1e-9


def turning_points(series):
    found, rising = [], None
    for time in range(len(series) - 1):
        move = series[time + 1] - series[time]
        if abs(move) > TINY:
            if rising is not None and rising != (move > 0):
                found.append(time)
            rising = move > 0
    return found


def trend(series, wait):
    turns, knots = set(turning_points(series)), [0]
    for time in range(1, len(series)):
        if time in turns or time - knots[-1] == wait or time == len(series) - 1:
            knots.append(time)
    at = {knots[0]: series[knots[:2]].mean(), knots[-1]: series[knots[-2:]].mean()}
    for a, b, c in zip(knots, knots[1:], knots[2:], strict=False):
        at[b] = (series[a] + (b - a) / (c - a) * (series[c] - series[a]) + series[b]) / 2
    result = np.empty(len(series))
    for a, b in pairwise(knots):
        shares = np.linspace(0, 1, b - a + 1)
        if abs(series[b] - series[a]) > TINY:
            shares = np.clip((series[a : b + 1] - series[a]) / (series[b] - series[a]), 0, 1)
        result[a : b + 1] = at[a] + shares * (at[b] - at[a])
    return result


def components(series, waits):
    """One rotation for each wait (None for no bound), and then the trend."""
    rows = []
    for wait in waits:
        smoother = trend(series, wait)
        rows.append(series - smoother)
        series = smoother
    return np.array([*rows, series])
