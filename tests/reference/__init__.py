"""Slow, obvious twins of the kernels. They read a model's content and share no code with them."""

import numpy as np


def unpack(field):
    return np.frombuffer(field["data"], dtype="<" + field["type"])


def delay_vector(signal, time, lags):
    """In single precision, as the kernels hold it. None if any part is missing."""
    vector = [signal[time - lag] if time >= lag else np.nan for lag in lags]
    return None if np.isnan(vector).any() else np.array(vector, dtype=np.float32)


def squared_distances(points, vector):
    total = np.zeros(len(points), dtype=np.float32)
    for axis, value in enumerate(vector):
        total += (points[:, axis] - value) ** 2
    return total
