import numpy as np


def features(frames, span):
    """Of the last `span` frames, channel after channel."""
    found = []
    for channel in np.vstack([np.full((span + 4, frames.shape[1]), np.nan), frames])[-span - 4 :].T:
        rows = np.column_stack(
            [channel[4:], channel[4:] - channel[3:-1], channel[4:] - channel[:-4]]
        )
        values, moves, strides = rows[np.isfinite(rows).all(axis=1)].T
        if 3 * len(values) < span:
            found += [np.nan] * 5
            continue
        size, fine = log_size(values.var()), log_size(np.mean(moves**2))
        coarse, path = log_size(np.mean(strides**2)), log_size(np.abs(moves).mean() ** 2)
        found += [values.mean(), size, fine - size, coarse - size, path - fine]
    return np.array(found)


def log_size(square):
    return np.log(square + 1e-4) / 2


def furthest(found, lows, highs, *, unknown):
    middles, reaches = np.add(lows, highs) / 2, np.subtract(highs, lows) / 2
    return np.nan_to_num(abs(found - middles) / reaches, nan=unknown).max()
