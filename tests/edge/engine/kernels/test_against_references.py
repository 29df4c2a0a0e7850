from array import array
from importlib import import_module

import numpy as np
import pytest
from scipy.signal import lfilter

import phasewatch
from phasewatch.arrays import stored
from phasewatch.scanning.tracing import Tracer, trace
from phasewatch_edge import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import NAMES
from tests import machines, plugs, signals
from tests.reference import attractor, decision, drift, front_end, profile

STILL = {"period": 9, "pace": 0, "pace_in_alarm": 0, "usual_peak": 1}
STILL |= {"offset_margin": 0, "gain_margin": 0}


def check_detector(model, values):
    found, (entry,) = trace(model, values), model.content["detectors"]
    twin = import_module(f"tests.reference.{entry['name']}")
    expected = twin.statistics(entry["parameters"], found.frames)
    assert set(expected) == set(found.statistics[0])
    for statistic, values in expected.items():
        np.testing.assert_allclose(found.statistics[0][statistic], values, rtol=1e-5, atol=1e-6)
    for watched in (*entry["charts"], *entry.get("limits", ())):
        assert np.isfinite(expected[watched["statistic"]]).sum() > 10


@pytest.mark.parametrize("name", NAMES)
def test_each_detector_agrees_with_its_slow_twin(name):
    check_detector(signals.ecg_model((name,)), signals.troubled(signals.ecg()[15_000:23_000]))


def test_a_load_s_spells_and_starts_agree_with_the_slow_twin(tmp_path):
    recording = phasewatch.read(plugs.fridge(tmp_path / "history.csv")[0])
    check_detector(phasewatch.train(recording), signals.troubled(recording.values[-6000:, 0]))


def test_taking_muscle_out_of_an_eeg_agrees_with_the_slow_twin():
    noise = np.random.default_rng(0).normal(size=(2, 12_800, 2))
    waves = lfilter([1], [1, -0.95], noise[0], axis=0)
    model = phasewatch.train(waves, rate=128, preset="eeg", baseline=(0, 60))
    assert "muscle" in model.content["detectors"][0]["parameters"]
    tensing = waves + np.linspace(-12, 12, 12_800).clip(0)[:, None] * noise[1]
    check_detector(model, signals.troubled(tensing))


@pytest.mark.parametrize("rate", [62.5, 93.75, 125.0, 250.0, 343.75, 1000.0])
def test_the_front_end_agrees_with_scipy_at_any_source_rate(rate):
    model = signals.ecg_model()
    values = signals.troubled(signals.ecg(80, onset=None, rate=rate) + 3.0)
    expected = front_end.frames(model.content["front_end"], values[:, None], rate)
    found = trace(Model(model.content | {"drift": [STILL]}), values, rate).frames
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("rate", [1.0, 4.0])
def test_a_counters_rise_agrees_with_the_slow_twin(rate):
    readings = np.random.default_rng(0).random(2000).cumsum()
    content = phasewatch.train(readings, rate=1, baseline=(0, None)).content | {"drift": [STILL]}
    readings[1500:] -= 10
    values = signals.troubled(readings % 300)
    expected = front_end.frames(content["front_end"], values[:, None], rate)
    np.testing.assert_allclose(trace(Model(content), values, rate).frames, expected, atol=1e-6)


@pytest.mark.parametrize("margin", [0.0, 0.1])
def test_the_drift_tracker_agrees_with_its_slow_twin(margin):
    content = signals.ecg_model().content
    tracker = content["drift"][0] | {"pace": 0.3, "offset_margin": margin, "gain_margin": margin}
    tracker["pace_in_alarm"] = 0.3
    content = content | {"front_end": content["front_end"] | {"highpass": 0}}
    ramp = np.linspace(0, 3, 25_000)
    values = signals.troubled(signals.ecg() * (1 + ramp) + ramp)
    plain = trace(Model(content | {"drift": [STILL]}), values).frames[:, 0]
    found = trace(Model(content | {"drift": [tracker]}), values).frames[:, 0]
    np.testing.assert_allclose(found, drift.corrected(tracker, plain), atol=1e-9)


def check_decision(runner, values):
    def memory_of(unit, statistic):
        state = runner.pipeline.change.units[unit].state
        return import_module(type(state).__module__).memory(state, statistic)

    found = Tracer(runner).trace(values)
    scores, severities, events = decision.run(
        runner.model.content, found.frames, found.statistics, memory_of, runner.relearner.states
    )
    np.testing.assert_allclose([run for unit in found.charts for run in unit], scores, atol=1e-6)
    np.testing.assert_allclose(found.severity, severities, atol=1e-6)
    assert len(events) >= 2
    assert [a.sample for a in found.alarms if a.condition == "changed"] == [*found.samples[events]]
    return found.alarms


@pytest.mark.parametrize("seed", range(3))
def test_limits_bursts_and_further_changes_agree_with_their_slow_twins(seed):
    rng = np.random.default_rng(seed)
    values = np.sin(np.arange(7000) / 8)[:, None] + 0.1 * rng.normal(size=(7000, 2))
    values[[300, 900], 0] = 40
    model = phasewatch.train(values, rate=1, baseline=(0, 2000), settings={"changed.drift": 0})
    assert model.content["tolerance"]["most"] == [3, 1]
    for start in rng.integers(2000, 6900, 30):
        stretch = values[start : start + rng.choice([1, 3, 40, 400]), rng.integers(2)]
        stretch += rng.choice([0.3, 1, 5, 30]) * (rng.normal(size=len(stretch)) * (start % 2) + 1)
    values[rng.integers(2000, 7000, 20), 0] = np.nan
    assert any(alarm.replaced_by for alarm in check_decision(Runner(model), values[2000:]))


@pytest.mark.parametrize("thresholds", ["calibrated", "paper"])
def test_charts_and_the_decision_agree_with_their_slow_twins(thresholds):
    model = Model(signals.ecg_model(NAMES, thresholds=thresholds).content | {"drift": [STILL]})
    values = np.concatenate([signals.ecg()[15_000:], signals.ecg(40, onset=None)])
    check_decision(Runner(model), signals.troubled(values))


def test_recognising_learned_states_and_the_baseline_agrees_with_the_slow_twin():
    noise = np.random.default_rng(0).normal(size=(14, 400))
    recording = phasewatch.Recording.from_array(noise[:4].ravel(), rate=1)
    model = phasewatch.train(recording, baseline=(0, None), settings={"changed.drift": 0})
    teacher, pupil = Runner(model, relearn_after=20), Runner(model)
    teacher.push(array("d", np.r_[noise[4] + 6, 5 * noise[5]]))
    assert len(teacher.relearner.states) == 2
    pupil.relearner.restore(teacher.relearner.states)
    levels, sizes = np.array([[0, 6, 0, 12, 6, 0, -9, 0], [1, 1, 5, 1, 1, 1, 1, 1]])[:, :, None]
    values = (levels + sizes * noise[6:]).ravel()
    values[500:530] = np.nan
    check_decision(pupil, values)


@pytest.mark.parametrize("span", [8, 24, 32])
def test_the_profile_agrees_with_its_slow_twin(span):
    tracer, values = Tracer(Runner(Model(machines.model().content | {"drift": [STILL] * 5}))), []
    gappy = machines.healthy(200, 1)
    gappy[np.random.default_rng(0).random(gappy.shape) < np.linspace(0, 0.4, 5)] = np.nan
    for part in np.array_split(gappy, 40):
        values.append(tracer.trace(part).frames)
        expected = profile.features(np.vstack(values), span)
        np.testing.assert_allclose(tracer.runner.features(span), expected, atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 16, 17, 33, 700, 5000])
@pytest.mark.parametrize("dimension", [1, 3, 4, 7])
def test_the_index_finds_the_nearest_node_even_among_ties(count, dimension):
    rng = np.random.default_rng(count + dimension)
    parameters = {
        "lags": list(range(dimension)),
        "nodes": stored(rng.integers(-3, 4, (count, dimension)), "f4"),
        "first_edges": stored(np.zeros(count + 1), "i4"),
        "targets": stored([], "u2"),
        "costs": stored([], "u1"),
        "weights": stored(rng.random(count), "f4"),
        "unseen_cost": 5.0,
        "reach": 100.0,
    }
    content = dict(signals.ecg_model().content)
    content["front_end"] = content["front_end"] | {
        "rate": signals.RATE,
        "highpass": 0,
        "lowpass": 0,
        "notches": [],
        "offsets": [0],
        "scales": [1],
    }
    content["drift"] = [STILL]
    content["detectors"] = [
        {"name": "attractor", "channels": [0], "parameters": parameters, "charts": []}
    ]
    found = trace(Model(content), rng.integers(-9, 10, 400) / 2)
    for name, values in attractor.statistics(parameters, found.frames).items():
        np.testing.assert_allclose(found.statistics[0][name], values, rtol=1e-6)
