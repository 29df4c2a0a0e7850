"""Signals and models that several tests share."""

import functools

import numpy as np

import phasewatch
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_sim.patient import PULSE, SECOND_LEAD, synthetic_ecg, synthetic_patient

RATE = 250.0
ONSET = 80.0
ECG = (Channel("ECG", "mV"),)
WITH_AUXILIARY = (*ECG, SECOND_LEAD, PULSE)


def ecg(seconds=100.0, *, onset=ONSET, rate=RATE, seed=1):
    return synthetic_ecg(seconds=seconds, fibrillation_at=onset, rate=rate, seed=seed)


def patient(rhythm, seconds=40, *, onset=20, channels=ECG, **options):
    return synthetic_patient(
        seconds=seconds, rhythm=rhythm, onset=onset, channels=channels, seed=1, **options
    )


def worsening():
    """Sinus rhythm, tachycardia from 20 s, and fibrillation from 40 s to 55 s."""
    return np.concatenate([patient("tachycardia"), patient("vf", 15, onset=0)])


# Healthy for 20 s, then in fibrillation for 10 s.
SIGNAL = ecg(150, onset=140)[30000:]


def other_lead(values):
    """The same heart with beats of another shape, as after moving an electrode."""
    return -1.3 * np.convolve(values, np.hanning(21) / 6, "same")


def as_recording(values, rate=RATE, channels=ECG):
    return phasewatch.Recording.from_array(values, rate=rate, channels=channels)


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


def scanned(values):
    return phasewatch.scan(ecg_model(), as_recording(values)).alarms


def outages(events):
    """The state and sample of each `no_data` event."""
    return [(e.state, e.sample) for e in events if getattr(e, "condition", "") == "no_data"]


def states(events, condition):
    return [e.state for e in events if getattr(e, "condition", "") == condition]


def raises(alarms, condition):
    return [a.seconds for a in alarms if (a.state, a.condition) == ("raised", condition)]
