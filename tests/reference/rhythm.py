"""The classifier of fibrillation on a stream with no gap or flat stretch, and stuck channels."""

import numpy as np
from scipy.signal import lfilter

from phasewatch.arrays import restored

BANDS = [[1], [1, -1], [1, 0, -2, 0, 1], [1, 1, 1, 0, 0, -1, -1, -1]]


def inputs(frames, resolutions):
    """One row for each judgement. `resolutions` has one value a window."""
    rows, usual = [], None
    for seen, end in enumerate(range(128, len(frames) + 1, 16)):
        stretch = np.concatenate([np.zeros(7), frames])[end - 128 : end + 7]
        scale = np.abs(stretch).max()
        bands = [lfilter(taps, 1, stretch / scale)[7:] for taps in BANDS]
        row = [value for band in bands for value in shape(band)]
        for place in (9, 18, 27):
            row[place] -= row[0]
        sizes = np.log(
            scale * np.array([bands[0].dot(bands[0]) ** 0.5 / 128**0.5, max(abs(bands[2]))])
        )
        usual = sizes if usual is None else usual
        change = np.clip(sizes - usual, -3, 3)
        usual = usual + change / np.clip(seen, 1, 80)
        coarse = min(scale / resolutions[seen], 8)
        rows.append([*row, *repeats(bands[0]), *repeats(bands[1]), *change.clip(max=1), coarse])
    return np.hstack([rows[8:], rows[:-8]])


def shape(band):
    size, rms = np.abs(band), np.sqrt(np.mean(band**2))
    return [
        np.log(rms),
        size.mean() / rms,
        np.log1p(np.mean((band / rms) ** 4)),
        np.sqrt(abs(np.mean((band / rms) ** 3))),
        np.sqrt(size.reshape(4, -1).max(axis=1).min() / size.max()),
        np.sum(band[:64] ** 2) / np.sum(band**2),
        np.mean(size < rms / 4),
        np.mean(size > 0.35 * size.max()),
        np.sum(band[1:] * band[:-1] < 0) / 128,
    ]


def repeats(band):
    lagged = np.correlate(band, band, "full")[127 : 127 + 48] / band.dot(band)
    trough = 1 + np.argmin(lagged[1:24])
    crest = trough + 1 + np.argmax(lagged[trough + 1 :])
    return [lagged[trough], np.log(trough), lagged[crest], np.log(crest)]


def odds(network, rows):
    weights = restored(network["weights"]).reshape(rows.shape[1], -1)
    hidden = np.maximum(rows @ weights + restored(network["biases"]), 0)
    return hidden @ restored(network["outputs"]) + network["bias"]


def stuck(values, timeout):
    """Whether a channel counts as stuck at each sample."""
    flags = []
    for end in range(1, len(values) + 1):
        known = values[:end][~np.isnan(values[:end])]
        runs = np.split(known, np.flatnonzero(np.diff(known)) + 1)
        flags.append(any(len(run) > timeout for run in runs[-4:]))
    return np.array(flags)
