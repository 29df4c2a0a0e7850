"""Recorded and drawn noise, and the measures that set its level."""

from pathlib import Path

import numpy as np
from scipy import signal

from phasewatch.arrays import Reals
from phasewatch.recordings import read

KINDS = ("bw", "em", "ma")  # nstdb's baseline wander, electrode motion and muscle noise.
_RATE = 360


class Noise:
    """One half of nstdb's noise: the first teaches the model, and the second tests it."""

    def __init__(self, data: Path, *, half: int) -> None:
        self._recorded = {
            kind: np.array_split(read(data / "nstdb" / kind).values, 2)[half] for kind in KINDS
        }
        self._converted: dict[tuple[str, float], Reals] = {}

    def recorded(self, kind: str, rate: float, count: int, rng: np.random.Generator) -> Reals:
        """From a random place, at a `noise_size` of 1 over the whole half."""
        if (kind, rate) not in self._converted:
            values = signal.resample_poly(self._recorded[kind], round(rate), _RATE, padtype="line")
            values = (values - values.mean(axis=0)) / [noise_size(one, rate) for one in values.T]
            # Going forth and back repeats it without a jump.
            self._converted[kind, rate] = np.vstack([values, values[::-1]]).T.copy()
        lead = self._converted[kind, rate][rng.integers(2)]
        return np.take(lead, rng.integers(len(lead)) + np.arange(count), mode="wrap")


def noise_size(values: Reals, rate: float) -> float:
    """The RMS about each second's mean."""
    return float(np.sqrt(np.mean(np.var(_rows(values, round(rate)), axis=1))))


def beat_size(values: Reals, rate: float) -> float:
    """The median peak-to-peak height of 1.5 s stretches."""
    return float(np.median(np.ptp(_rows(np.nan_to_num(values), round(1.5 * rate)), axis=1)))


def noise_gain(values: Reals, rate: float, decibels: float) -> float:
    """The noise size for a signal-to-noise ratio; the signal's power is beat_size² / 8."""
    return float(beat_size(values, rate) / np.sqrt(8) * 10 ** (-decibels / 20))


def coloured(count: int, rate: float, rng: np.random.Generator) -> Reals:
    """Gaussian noise of size 1, from white to brown."""
    frequencies = np.maximum(np.fft.rfftfreq(count, 1 / rate), 0.3)
    slope = rng.choice([0.0, rng.uniform(0, 1.2)])
    values = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * frequencies**-slope, count)
    return values / noise_size(values, rate)


def _rows(values: Reals, width: int) -> Reals:
    return values[: len(values) // width * width].reshape(-1, width)
