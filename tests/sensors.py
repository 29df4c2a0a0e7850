"""Plain signals at one sample a second, and what the default model makes of them."""

import numpy as np

import phasewatch


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def wave(count, period=50, seed=0):
    return np.sin(2 * np.pi * np.arange(count) / period) + 0.05 * noise(count, seed=seed)


def watched(values, baseline, rate=1, **options):
    """The model, and every event after the first `baseline` samples."""
    model = phasewatch.train(values[:baseline], rate=rate, baseline=(0, None), **options)
    alarms = phasewatch.scan(model, values, rate=rate).alarms
    return model, [alarm for alarm in alarms if alarm.sample >= baseline]


def events(values, baseline, **options):
    return watched(values, baseline, **options)[1]


def raised(alarms):
    return [alarm.sample for alarm in alarms if alarm.state == "raised"]


def verdict(model):
    return " ".join(model.content["training"]["verdict"])
