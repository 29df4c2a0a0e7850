"""Signals and models that several tests share."""

import functools

import numpy as np

import phasewatch
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_sim.patient import synthetic_ecg

RATE = 250.0
ONSET = 80.0


def ecg(seconds=100.0, *, onset=ONSET, rate=RATE, seed=1):
    return synthetic_ecg(seconds=seconds, fibrillation_at=onset, rate=rate, seed=seed)


def as_recording(values, rate=RATE):
    return phasewatch.Recording.from_array(values, rate=rate, channels=[Channel("ECG", "mV")])


@functools.cache
def ecg_model(detectors=None, **options):
    return phasewatch.train(as_recording(ecg()), baseline=(0, 60), detectors=detectors, **options)


def full_model():
    return ecg_model(NAMES)


def troubled(values, seed=0):
    """With single gaps, a long gap, a flat stretch and a huge spike."""
    values, rng = values.copy(), np.random.default_rng(seed)
    fifth = len(values) // 5
    values[rng.integers(0, len(values), 12)] = np.nan
    values[fifth : fifth + 900] = np.nan
    values[2 * fifth : 2 * fifth + 200] = values[2 * fifth - 1]
    values[3 * fifth] = 300.0
    return values


def raises(alarms, condition):
    return [a.seconds for a in alarms if (a.state, a.condition) == ("raised", condition)]
