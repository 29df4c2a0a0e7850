"""A pump, a fridge and an EEG to try the guides on. They are cartoons of real ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from phasewatch_edge.channels import Channel
from phasewatch_sim.encoding import Floats

_DAY = 86400


class Example(NamedTuple):
    values: Floats
    channels: tuple[Channel, ...]
    rate: float
    change: float  # In seconds.


class Reports(NamedTuple):
    times: Floats  # In seconds, as is `change`.
    values: Floats
    change: float


def plug(seed: int, days: float = 4.0, fault: str = "runs") -> Reports:
    """A fridge's watts, polled every 10 s and reported on change. It opens at rest, at 0 W.

    For the last eight hours it `runs` without a stop, `draws` 30 % more, or never `starts`.
    """
    rng, times = np.random.default_rng(seed), np.arange(0, days * _DAY, 10.0)
    watts, start, change = np.zeros(len(times)), 600.0, days * _DAY - 8 * 3600
    while start < times[-1]:
        warmth = 1 - 0.15 * np.cos(2 * np.pi * start / _DAY)
        run, rest = rng.normal(900, 90) * warmth, rng.normal(1900, 170) / warmth
        is_on = (start <= times) & (times < start + run)
        watts[is_on] = 85 * (rng.normal(1, 0.015) + 0.15 * np.exp((start - times[is_on]) / 110))
        start += run + rest
    gain, offset = {"runs": (0, 85), "draws": (1.3, 0), "starts": (0, 0)}[fault]
    watts = np.where(times < change, watts, gain * watts + offset)
    watts = np.round(watts * rng.normal(1, 0.008, len(watts)))
    is_news = np.diff(watts, prepend=np.nan) != 0
    delays = np.append(0, rng.uniform(0, 0.3, len(times) - 1))
    return Reports((times + delays)[is_news], watts[is_news], change)


def pump(seed: int) -> Example:
    """An hour of four sensors that follow one load. A valve half closes for ten minutes."""
    rng, seconds, closes, opens = np.random.default_rng(seed), 3600, 2400, 3000
    channels = (("Flow", "l/min"), ("Pressure", "bar"), ("Current", "A"), ("Vibration", "mm/s"))
    load = lfilter([0.4], [1, -0.9], rng.normal(size=(seconds, 1)), axis=0)
    noise = rng.normal(size=(seconds, len(channels)))
    values = [32, 2.4, 1.6, 1.1] + load * [0.3, 0.03, 0.02, 0.01] + noise * [0.2, 0.02, 0.02, 0.03]
    values[closes:opens] += [-3.0, 0.15, 0.0, 0.0]
    return Example(values.round(3), tuple(Channel(*one) for one in channels), 1.0, closes)


def eeg(seed: int) -> Example:
    """Eight leads with an alpha rhythm. For 30 s the left four share a slowing wave."""
    rng, rate, seconds, onset, length = np.random.default_rng(seed), 128, 420, 360, 30
    names = ("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP2-F8", "F8-T8", "T8-P8", "P8-O2")
    slow, fast = rng.normal(size=(2, seconds * rate, len(names)))
    alpha = [1, -2 * 0.97 * np.cos(2 * np.pi * 10 / rate), 0.97**2]
    values = lfilter([8], [1, -0.9], slow, axis=0) + lfilter([1.5], alpha, fast, axis=0)
    share = np.arange(length * rate) / (length * rate)
    phase = 2 * np.pi * np.cumsum(6 - 3 * share) / rate
    wave = (60 + 80 * share) * (np.sin(phase) + 0.4 * np.sin(2 * phase))
    values[onset * rate : (onset + length) * rate, :4] += np.outer(wave, [0.7, 1.0, 0.9, 0.5])
    return Example(values.round(1), tuple(Channel(name, "uV") for name in names), rate, onset)


EXAMPLES: dict[str, Callable[[int], Example]] = {"pump": pump, "eeg": eeg}
