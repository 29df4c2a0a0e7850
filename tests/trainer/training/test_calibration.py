import numpy as np
import pytest
from scipy.signal import lfilter

import phasewatch
from phasewatch_edge import Monitor
from tests import signals
from tests.signals import raises


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def trained(values, baseline, rate=10, **options):
    recording = phasewatch.Recording.from_array(values, rate=rate)
    return phasewatch.train(recording, baseline=(0, baseline / rate), **options)


def test_a_long_baseline_gives_the_rate_asked_for_on_dependent_samples():
    values = lfilter([1], [1, -0.9], noise(250_000))
    model = trained(values, 100_000, false_alarms_per_hour=15)
    hours = 150_000 / 36_000
    assert 7.5 < len(raises(Monitor(model).push(values[100_000:]), "changed")) / hours < 30
    assert "too short" not in str(model.content["training"])


def test_a_short_baseline_is_said_to_be_short_and_how_long_would_do(caplog):
    trained(noise(3000), 3000, false_alarms_per_hour=2)
    assert "too short to confirm" in caplog.text
    assert "6 hours would do" in caplog.text


@pytest.mark.parametrize("preset", ["ecg", "generic"])
def test_asking_for_fewer_false_alarms_raises_every_threshold(preset):
    def thresholds(per_hour):
        options = {"preset": preset, "false_alarms_per_hour": per_hour}
        content = trained(signals.ecg(), 15_000, 250, **options).content
        return np.array([c["threshold"] for one in content["detectors"] for c in one["charts"]])

    assert (thresholds(0.1) > thresholds(10)).all()


def test_slow_drift_of_an_ecgs_gain_and_offset_is_no_change_and_hides_none():
    values = signals.ecg(1500, onset=1480)
    ramp = np.clip(np.linspace(-0.1, 1, len(values)), 0, 1)
    alarms = Monitor(signals.ecg_model()).push(values * (1 + 2 * ramp) + 5 * ramp)
    (raised,) = raises(alarms, "changed")
    assert 1480 < raised < 1485


def test_slow_drift_of_any_signal_is_no_change_but_a_step_is_one_lasting_alarm():
    values = np.sin(np.arange(120_000) / 5) + 0.1 * noise(120_000)
    model = trained(values, 6000, false_alarms_per_hour=0.01)
    ramp = np.linspace(0, 1, len(values))
    assert Monitor(model).push(values * (1 + 0.4 * ramp) + 0.5 * ramp) == []
    step = ramp > 0.2
    (alarm,) = Monitor(model).push(values * (1 + 0.4 * step) + 0.5 * step)
    assert 24_000 <= alarm.sample < 24_500


def test_a_signal_that_goes_quiet_has_changed():
    values = noise(6000)
    values[5000:] *= 0.05
    assert 500 < raises(Monitor(trained(values, 4000)).push(values), "changed")[-1] < 530
