"""A synthetic machine's vibration."""

import functools

import numpy as np
from scipy.signal import lfilter

import phasewatch
from tests.sensors import noise

RATE = 12_000


def tone(hertz, seconds):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE)


def healthy(seconds, seed=0):
    return tone(50, seconds) + 0.5 * tone(350, seconds) + noise(round(seconds * RATE), seed=seed)


def whining(seconds):
    return healthy(seconds, seed=1) + 3 * tone(2000, seconds)


def knocking(seconds):
    """A bearing's resonance at 3 kHz, struck 120 times a second."""
    strikes = np.arange(round(seconds * RATE)) % 100 == 0
    return healthy(seconds, seed=2) + lfilter([12], [1, 0, 0.9], strikes)


@functools.cache
def model():
    return phasewatch.train(healthy(5), rate=RATE, baseline=(0, None))
