"""A synthetic machine with a sensor of each awkward kind, and its model."""

import functools

import numpy as np
from scipy.signal import lfilter

import phasewatch
from phasewatch_edge.channels import Channel

CHANNELS = tuple(map(Channel, ("flow", "current", "voltage", "heat", "shake")))
FLOW, CURRENT, VOLTAGE, HEAT, SHAKE = range(5)


def healthy(count, seed=0):
    """Flow is quantised, current and voltage share a load, and heat keeps rising."""
    noise = np.random.default_rng(seed).normal(size=(6, count))
    load = lfilter([0.6], [1, -0.8], noise[5])
    return np.column_stack(
        [
            np.round(32 + 0.5 * noise[0]),
            1 + load + 0.1 * noise[1],
            230 - load + 0.1 * noise[2],
            60 + 0.002 * np.arange(count) + 0.02 * noise[3],
            np.sin(np.arange(count) / 2) + 0.1 * noise[4],
        ]
    )


def recording(values):
    return phasewatch.Recording.from_array(values, rate=1, channels=CHANNELS)


@functools.cache
def model():
    return phasewatch.train(recording(healthy(600)), baseline=(0, None))


def shifted(count, seed, channel=FLOW, by=5.0):
    values = healthy(count, seed)
    values[:, channel] += by
    return values
