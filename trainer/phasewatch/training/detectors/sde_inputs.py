"""The points that the `sde` detector maps: block means, or amplitudes in octave bands."""

from typing import Any

import numpy as np

from phasewatch.arrays import Reals, stored
from phasewatch.dynamics.delays import complete, embed, even_lags
from phasewatch_edge.engine.state.change.sde import LARGEST_VALUE, SILENCE
from phasewatch_edge.engine.state.signal.front_end import band_pass

_OCTAVES = 4
# Hz. Above it, scalp EEG and the ECG hold mostly muscle and mains.
_HIGHEST_EDGE = 32.0
_AMPLITUDE_SPAN = 4
# Muscle is nearly white, so it fills a band above those of a seizure, and adds to each of them by
# its width. The leak allows for the low-pass filter, and is doubled since both powers are noisy.
_MUSCLE_HERTZ, _HIGHEST_MUSCLE_BAND, _MUSCLE_LEAK = 38.0, 0.4, 6.0
# Muscle of more than so many times the usual power may be a tonic seizure, and is left in.
_MOST_MUSCLE = 40.0
# The share of the error that earlier values must explain to earn a delay vector.
_MEMORY_GAIN = 0.05


def mean_points(frames: Reals, block: int, lags: tuple[int, ...]) -> tuple[Reals, dict[str, Any]]:
    points = _averages(frames, block, 1)
    chosen = [0]
    if frames.shape[1] == 1:
        chosen = sorted({0, *lags}) if lags else _choose_lags(points[:, 0])
        points = embed(points[:, 0], chosen)
        points[np.isnan(points).any(axis=1)] = np.nan
    layout = {"block": block, "span": 1, "lags": chosen, "bands": [], "floors": stored([], "f4")}
    return points, layout


def amplitude_points(
    frames: Reals, block: int, centres: list[float], rate: float, muscle: float
) -> tuple[Reals, dict[str, Any]]:
    """Each axis is ln(1 + power / usual power), so a channel that goes quiet moves it little.

    `centres` are in cycles a step. `muscle` is how strongly muscle is taken out.
    """
    powers, floors = _powers(frames, block, centres)
    layout = {"block": block, "span": _AMPLITUDE_SPAN, "lags": [0], "bands": centres}
    layout["floors"], band = stored(floors, "f4"), _MUSCLE_HERTZ / rate
    if muscle and 1.5 * max(centres) < band < _HIGHEST_MUSCLE_BAND:
        own, usual = _powers(frames, block, [band])
        leaks = muscle * _MUSCLE_LEAK * np.array(centres) / band
        explained = np.kron(np.clip(own - usual, 0, _MOST_MUSCLE * usual), leaks)
        powers = np.maximum(powers - explained, np.minimum(powers, floors))
        arrays = {"floors": stored(usual, "f4"), "leaks": stored(leaks, "f8")}
        layout["muscle"] = {"band": band, "most": _MOST_MUSCLE, **arrays}
    points = _without_flat_channels(np.log1p(powers / floors), frames.shape[1], len(centres))
    return points, layout


def _powers(frames: Reals, block: int, centres: list[float]) -> tuple[Reals, Reals]:
    """Of each band of each channel, and their medians."""
    powers = np.column_stack(
        [
            _averages(_band(channel, centre)[:, None] ** 2, block, _AMPLITUDE_SPAN)
            for channel in frames.T
            for centre in centres
        ]
    )
    usual = [np.median(known) if len(known := axis[np.isfinite(axis)]) else 1 for axis in powers.T]
    return powers, np.clip(usual, 1e-6, LARGEST_VALUE / 2).astype(np.float32).astype(float)


def octave_centres(rate: float) -> list[float]:
    """In Hz, lowest first."""
    top = min(_HIGHEST_EDGE, rate / 2)
    return [top / 2 ** (octave - 0.5) for octave in range(_OCTAVES, 0, -1)]


def _without_flat_channels(points: Reals, channels: int, bands: int) -> Reals:
    """Where fewer than half are flat, those count as missing."""
    loudest = points.reshape(len(points), channels, bands).max(axis=2)
    flat = loudest < SILENCE
    few = 2 * flat.sum(axis=1, keepdims=True) < np.isfinite(loudest).sum(axis=1, keepdims=True)
    return np.where(np.repeat(flat & few, bands, axis=1), np.nan, points)


def _band(channel: Reals, cycles: float) -> Reals:
    from scipy.signal import lfilter  # Slow to import, and means do without it.

    gain, a1, a2 = band_pass(cycles)
    passed, known = channel.copy(), np.isfinite(channel)
    passed[known] = lfilter([gain, 0, -gain], [1, a1, a2], channel[known])
    return passed


def _averages(frames: Reals, block: int, span: int) -> Reals:
    """One row a block: the mean of the last `span` blocks, unless over half of that is missing."""
    count, channels = len(frames) // block, frames.shape[1]
    blocks = frames[: count * block].reshape(count, block, channels)
    totals, counts = (
        sum(np.pad(part, ((back, 0), (0, 0)))[:count] for back in range(span))
        for part in (np.nansum(blocks, axis=1), np.isfinite(blocks).sum(axis=1))
    )
    return np.where(2 * counts >= span * block, totals / np.maximum(counts, 1), np.nan)


def _choose_lags(signal: Reals) -> list[int]:
    """No delays if the present value already predicts the next: it is then the whole state."""
    rows = complete(embed(signal, range(5)))
    if len(rows) < 50:
        return [0]
    present = np.vander(rows[:, 1], 4)
    alone, with_past = (
        np.var(rows[:, 0] - terms @ np.linalg.lstsq(terms, rows[:, 0], rcond=None)[0])
        for terms in (present, np.hstack([present, rows[:, 2:]]))
    )
    return even_lags(signal) if with_past < (1 - _MEMORY_GAIN) * alone else [0]
