import json

import numpy as np
import pytest

import phasewatch
from phasewatch.dynamics.itd import decompose
from phasewatch.scanning.tracing import trace
from phasewatch.training.detectors.insync import Settings, best_cluster, fit, mutual_agreement
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_sim import systems
from tests.reference import insync as twin
from tests.signals import raises, troubled

NOISE = np.random.default_rng(0).normal(size=6000)
SMOOTH = np.sin(np.arange(6000) / 7) + 0.3 * np.sin(np.arange(6000) / 23)
SHAPES = {
    "noise": NOISE,
    "smooth": SMOOTH,
    "quantised": np.round(NOISE.cumsum() / 3),
    "alternating": np.tile([0.0, 1.0], 3000),
    "ramp": np.arange(6000.0),
}


def trained(values, baseline, run_length=1e6, **settings):
    return phasewatch.train(
        phasewatch.Recording.from_array(values, rate=1.0),
        baseline=(0, baseline),
        detectors=["insync"],
        run_length=run_length,
        settings={f"insync.{name}": value for name, value in settings.items()},
    )


def parameters_of(model):
    return model.content["detectors"][0]["parameters"]


def first_raise(model, values):
    return min(raises(Monitor(model).push(values), "changed"), default=np.inf)


def with_waits(waits):
    content = dict(trained(NOISE, 3000, levels=(1, 2, 3)).content)
    entry = content["detectors"][0]
    content["detectors"] = [entry | {"parameters": entry["parameters"] | {"waits": waits}}]
    return Model(content)


@pytest.mark.parametrize("name", ["noise", "quantised"])
def test_streaming_is_the_whole_series_decomposition_two_waits_a_level_late(name):
    waits = [100, 300, 700]
    found, latency = trace(with_waits(waits), SHAPES[name]), 2 * sum(waits)
    streamed = found.statistics[0]["trend"]
    settled = latency // 2
    assert np.isnan(streamed[: latency + settled]).all()
    expected = decompose(found.frames[:, 0], 3)[-1]
    np.testing.assert_allclose(streamed[latency + settled :], expected[settled:-latency], atol=1e-9)


@pytest.mark.parametrize("stretch", [np.zeros(2000), np.linspace(0, 50, 2000)])
def test_a_stretch_with_no_extremum_adds_no_latency_and_disturbs_only_itself(stretch):
    waits = [12, 40, 120]
    values, latency = np.concatenate([NOISE[:2000], stretch, NOISE[2000:]]), 2 * sum(waits)
    found = trace(with_waits(waits), values)
    streamed, frames = found.statistics[0]["trend"][latency:], found.frames[:, 0]
    np.testing.assert_allclose(streamed[2500:3500], frames[2500:3500], atol=1e-9)
    away = np.r_[latency // 2 : 2000 - latency, 4000 + latency : len(streamed)]
    np.testing.assert_allclose(streamed[away], decompose(frames, 3)[-1, away], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "settings"), [*((name, {}) for name in SHAPES), ("noise", {"levels": "1,2,4"})]
)
def test_the_kernel_agrees_with_its_twin_on_awkward_signals(name, settings):
    model = trained(SHAPES[name], 1000, **settings)
    found = trace(model, troubled(SHAPES[name]))
    for statistic, values in twin.statistics(parameters_of(model), found.frames).items():
        np.testing.assert_allclose(found.statistics[0][statistic], values, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["noise", "smooth", "alternating"])
@pytest.mark.parametrize("watch", ["stillness", "amplitude,detail"])
def test_the_end_of_all_oscillation_is_an_alarm(name, watch):
    values = np.concatenate([SHAPES[name][:4000], np.full(4000, SHAPES[name].mean())])
    # With no noise at all, the levels' settling at the start sets the thresholds.
    latest = 8000 if name == "alternating" else 6000
    assert 4000 < first_raise(trained(values, 3500, watch=watch), values) < latest


def test_a_gap_and_the_jump_across_it_are_no_evidence():
    values = SMOOTH + 0.01 * NOISE
    model = trained(values, 4000)
    values[4500:4830] = np.nan
    assert first_raise(model, values) == np.inf


def test_a_spike_is_found_once_the_latency_has_passed():
    values = NOISE.copy()
    values[4500] = 25
    model = trained(values, 4000, watch="burst")
    latency, longest = 2 * sum(parameters_of(model)["waits"]), parameters_of(model)["longest"]
    assert abs(first_raise(model, values) - 4500 - latency) <= longest


def test_the_logistic_map_turning_chaotic_is_found_under_noise():
    values = systems.logistic(100, snr_db=10).values
    assert 10_000 < first_raise(trained(values, 7000), values) < 14_000


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shift_of_level_is_seen_only_on_the_side_that_is_watched(sign):
    values = NOISE + 2 * sign * (np.arange(6000) >= 4500)
    seen, unseen = ("trend:above", "trend:below")[::sign]
    assert 4500 < first_raise(trained(values, 4000, watch=seen), values) < 5200
    assert first_raise(trained(values, 4000, watch=unseen), values) == np.inf


def test_an_enormous_value_leaves_every_statistic_finite():
    values = NOISE.copy()
    values[4000:4003] = 1e29, -1e29, 1e29
    found = trace(trained(values, 3000), values).statistics[0]
    assert not any(np.isinf(series).any() for series in found.values())
    assert np.nanmax(found["insync"][4000:4500]) > 1e4 > np.nanmax(found["insync"][5000:])


@pytest.mark.parametrize("name", ["noise", "smooth", "alternating", "ramp"])
@pytest.mark.parametrize("count", [24, 25, 31, 60, 200])
def test_the_shortest_baselines_train(name, count):
    model = trained(SHAPES[name], count)
    assert 2 * sum(parameters_of(model)["waits"]) < count


def test_agreement_is_the_cosine_between_levels():
    found = mutual_agreement(np.array([[1.0, 0], [-1, 1], [0, 0]]))
    np.testing.assert_allclose(found[0], [1, 0.5**0.5, 0], atol=1e-6)


def test_the_cluster_with_the_highest_agreement_wins_unless_a_base_is_given():
    agreement = np.full((7, 7), 0.1) + np.random.default_rng(0).random((7, 7)) / 100
    agreement[0, 1], agreement[3, 4], agreement[4, 5] = 0.5, 0.9, 0.8
    assert best_cluster(agreement) == [4, 5, 6]
    assert best_cluster(agreement, base=2) == [1, 2]
    assert best_cluster(np.ones((1, 1))) == [1]


def test_the_notes_are_plain_json_and_the_latency_keeps_its_limit():
    found = fit(NOISE[:, None], 1.0, Settings(max_latency=50))
    assert json.loads(json.dumps(found.notes)) == found.notes
    assert np.shape(found.notes["agreement"]) == (2, 2)
    assert 2 * sum(found.parameters["waits"]) <= 50


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"levels": "8"}, "cannot reach level 8.*baseline"),
        ({"levels": "3", "max_latency": 20}, "max_latency"),
        ({"levels": "1,2", "base": 3}, "one of the levels"),
        ({"watch": "phase"}, "must be one of insync"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        trained(NOISE, 180, **settings)
