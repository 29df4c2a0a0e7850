"""Pieces of ECG, and what the ready model makes of them."""

from array import array
from itertools import cycle

import numpy as np

from phasewatch.rhythm import SHIPPED
from phasewatch_edge import load_model
from phasewatch_edge.engine.runner import Runner
from phasewatch_sim.patient import ECG, synthetic_patient
from tests import signals
from tests.signals import RATE

MODEL = load_model(SHIPPED)


def beating(seconds, rate=RATE):
    return signals.ecg(seconds, onset=None, rate=rate)


def hiss(seconds, size=0.008, rate=RATE, seed=0):
    return np.random.default_rng(seed).normal(0, size, round(seconds * rate))


def patient(rhythm, seconds=60, onset=20, per_minute=None, channels=(ECG,)):
    values = synthetic_patient(
        seconds=seconds, rhythm=rhythm, onset=onset, rhythm_rate=per_minute, channels=channels
    )
    return values if len(channels) > 1 else values[:, 0]


def drawn(intervals, shapes):
    """One lead with a beat after each interval. The shapes, of `waves`, take turns."""
    peaks = np.cumsum(intervals)
    values = hiss(peaks[-1] + 0.5)
    times = np.arange(len(values)) / RATE
    for peak, shape in zip(peaks, cycle(shapes)):
        near = np.abs(times - peak) < 0.6
        for centre, width, height in (*shape[0].p_qrs, *shape[0].t):
            values[near] += height * np.exp(-0.5 * ((times[near] - peak - centre) / width) ** 2)
    return values


def watch(*parts, rate=RATE, **options):
    """The alarms, and the runner as the last sample left it."""
    runner = Runner(MODEL, rate, **options)
    return runner.push(array("d", np.concatenate(parts).astype(float).tobytes())), runner


def first_raises(*parts, **options):
    """When each condition was first raised."""
    alarms = watch(*parts, **options)[0]
    return {one.condition: one.seconds for one in reversed(alarms) if one.state == "raised"}


def on_at_end(*parts, **options):
    states = {one.condition: one.state for one in watch(*parts, **options)[0]}
    return {condition for condition, state in states.items() if state == "raised"}
