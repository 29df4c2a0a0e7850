import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Monitor
from phasewatch_edge.engine.state.change import NAMES

STEPS = np.arange(1000)
WAVE = np.sin(0.31 * STEPS) + np.random.default_rng(0).normal(0, 0.1, len(STEPS))
RAMP = STEPS.astype(float)


def train(values, detector, **settings):
    recording = phasewatch.Recording.from_array(values, rate=100)
    return phasewatch.train(recording, baseline=(0, None), detectors=detector, settings=settings)


@pytest.mark.parametrize("detector", NAMES)
def test_a_sound_model_draws_no_warning(caplog, detector):
    train(WAVE, detector)
    assert "the model" not in caplog.text


@pytest.mark.parametrize(
    ("values", "detector", "settings"),
    [
        (RAMP, "template", {}),
        (np.where(STEPS == 111, 1e9, WAVE), "attractor", {}),
        (WAVE, "sde", {"changed.persistence": 1e6}),
    ],
)
def test_a_model_that_cannot_alarm_says_so(caplog, values, detector, settings):
    model = train(values, detector, **settings)
    noise = np.random.default_rng(1).normal(np.median(values), 10 * values[200:].std(), 1000)
    assert not Monitor(model).push(np.concatenate([values, noise]))
    assert "unable to raise changed on 'ch0'" in caplog.text
    assert "unable to raise" in model.content["training"]["account"][-1]


def test_one_deaf_channel_is_not_hidden_by_a_sound_one(caplog):
    train(np.column_stack([WAVE, RAMP]), "template")
    assert "unable to raise changed on 'ch1':" in caplog.text


def test_rare_pulses_are_not_taken_for_deafness(caplog):
    pulses = np.zeros(1000)
    pulses[np.random.default_rng(0).choice(1000, 25, replace=False)] = 1
    train(pulses, "attractor")
    assert "unable to raise" not in caplog.text


def test_a_model_that_alarms_all_through_its_own_baseline_says_so(caplog):
    gaps = np.random.default_rng(2).random(len(WAVE)) < 0.3
    train(np.where(gaps, np.nan, WAVE), "attractor")
    assert "keeps no_data raised on its own baseline" in caplog.text
