import msgpack
import numpy as np
import pytest
from scipy.signal import lfilter

import phasewatch
from phasewatch import InputError, Model, Recording
from phasewatch.scanning.tracing import trace
from phasewatch.training.detectors.sde import Settings, fit
from phasewatch.training.detectors.sde_equation import fit_equation
from phasewatch.training.detectors.sde_map import choose_landmarks
from phasewatch_edge import Monitor
from phasewatch_sim.systems import double_well, henon
from tests import signals
from tests.reference import sde as twin

BOTH_INPUTS = pytest.mark.parametrize("inputs", ["means", "amplitudes"])


def train(values, rate, end=None, preset="generic", **settings):
    recording = Recording.from_array(values, rate=rate)
    options = {f"sde.{name}": value for name, value in settings.items()}
    return phasewatch.train(
        recording, preset=preset, baseline=(0, end), detectors=["sde"], settings=options
    )


def background(count, channels, seed=0):
    return lfilter(
        [1], [1, -0.9], np.random.default_rng(seed).normal(size=(count, channels)), axis=0
    )


def changes(model, values):
    return signals.raises(Monitor(model).push(values), "changed")


@pytest.mark.parametrize(
    ("channels", "settings"),
    [
        (1, {"inputs": "means", "lags": (2, 5), "block": 3, "dimension": 2}),
        (1, {"inputs": "amplitudes", "match_length": 5, "match_extension": 10, "tolerance": 2}),
        (4, {"inputs": "means", "dimension": 3, "bandwidth": 0.5, "direction": 5, "block": 2}),
        (4, {"inputs": "amplitudes", "dimension": 2, "bands": (3, 9)}),
    ],
)
def test_the_kernel_agrees_with_its_twin_while_channels_come_and_go(channels, settings):
    values = background(3000, channels)
    model = train(values, 32, preset="eeg", **settings)
    values[:, 0] = signals.troubled(values[:, 0])
    values[2500:2600] = np.nan
    values[2700:] = 0
    found = trace(model, values)
    expected = twin.statistics(model.content["detectors"][0]["parameters"], found.frames)
    for name, series in expected.items():
        assert np.nanstd(series) > 0
        np.testing.assert_allclose(found.statistics[0][name], series, rtol=1e-5, atol=1e-6)


@BOTH_INPUTS
def test_the_kernel_sees_the_latent_path_that_was_fitted_despite_gaps(inputs):
    values = background(4000, 3)
    values[500:700, 1] = values[900:950] = np.nan
    found = trace(train(values, 32, inputs=inputs), values)
    latent = found.statistics[0]["latent"]
    assert (np.nanmean(latent), np.nanstd(latent)) == pytest.approx((0, 1), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_drift_and_noise_of_a_double_well_are_recovered_within_a_tenth(seed):
    values = double_well(seed, count=170_000, change=False).values
    model = train(values, 50)
    notes = model.content["training"]["detectors"][0]
    slope, offset = np.polyfit(trace(model, values).statistics[0]["latent"], values, 1)
    place = offset + slope * np.array(notes["latent"])
    truth = place - place**3
    assert np.linalg.norm(slope * np.array(notes["drift"]) - truth) < 0.1 * np.linalg.norm(truth)
    np.testing.assert_allclose(slope * np.array(notes["noise"]), 0.5, rtol=0.1)


def test_noise_that_depends_on_the_state_is_recovered():
    starts, kicks = np.random.default_rng(0).normal(size=(2, 20_000, 1))
    equation = fit_equation(starts, 0.7 * starts + np.exp(0.4 * starts - 1) * kicks, 3, 2)
    np.testing.assert_allclose(equation.drift, [[0, -0.3, 0, 0]], atol=0.02)
    np.testing.assert_allclose(equation.noise, [[-2, 0.8, 0, 0]], atol=0.03)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_spectral_gap_counts_the_hidden_sources(dimension):
    rng = np.random.default_rng(dimension)
    mixing = np.linalg.qr(rng.normal(size=(12, dimension)))[0].T
    frames = rng.uniform(-1, 1, (2000, dimension)) @ mixing + rng.normal(0, 0.01, (2000, 12))
    assert fit(frames, 1.0, Settings()).parameters["dimension"] == dimension


def test_delays_are_used_only_where_the_past_tells_more_than_the_present():
    assert fit(background(2000, 1), 1.0, Settings()).parameters["lags"] == [0]
    assert fit(henon().values[:2000, None], 1.0, Settings()).parameters["lags"] == [0, 1]


def test_a_rare_state_of_the_baseline_gets_a_landmark():
    points = np.random.default_rng(0).normal(size=(1000, 2))
    points[501] = 9
    chosen = choose_landmarks(points, 16)
    assert len(chosen) == 16
    assert 501 in chosen


@BOTH_INPUTS
@pytest.mark.parametrize("dead", [np.nan, 0.0])
def test_a_dead_channel_of_32_neither_alarms_nor_hides_a_rhythm_on_others(inputs, dead):
    values = background(256 * 100, 32)
    model = train(values, 256, 60, "eeg", inputs=inputs)
    values[256 * 65 :, 0] = dead
    values[256 * 85 :, 8:16] += 12 * np.sin(np.arange(256 * 15) * 2 * np.pi * 5 / 256)[:, None]
    assert 85 < changes(model, values)[0] < 92


def test_every_channel_going_flat_is_a_change_of_amplitudes():
    values = background(64 * 100, 8)
    model = train(values, 64, 60, "eeg", inputs="amplitudes")
    values[64 * 70 :] = 0
    assert 70 < changes(model, values)[0] < 85


@BOTH_INPUTS
def test_too_many_scattered_gaps_raise_no_data(inputs):
    values = background(4000, 1)
    model = train(values, 32, inputs=inputs, block=8)
    values[np.arange(4000) % 4 > 0] = np.nan
    no_data = [alarm for alarm in Monitor(model).push(values) if alarm.condition == "no_data"]
    assert [(alarm.state, alarm.detectors) for alarm in no_data] == [("raised", ("sde",))]


@pytest.mark.parametrize("channels", [1, 5])
def test_24_samples_are_enough_to_see_a_jump(channels):
    values = np.random.default_rng(0).normal(size=(60, channels))
    values[40:] += 20
    assert 40 <= changes(train(values, 1, 24), values)[0] < 50


@BOTH_INPUTS
def test_a_fit_of_one_channel_is_small_and_repeatable(inputs):
    frames = signals.ecg(300, onset=None, rate=125)[:, None]
    first, second = (fit(frames, 125.0, Settings(inputs=inputs)) for _ in range(2))
    assert first == second
    assert len(msgpack.packb([first.parameters, first.notes])) < 24_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"block": 500}, "longer --baseline"),
        ({"block": 5000, "inputs": "amplitudes"}, "longer --baseline"),
        ({"lags": (2000,)}, "longer --baseline"),
        ({"block": 2}, "varies too little"),
        ({"inputs": "amplitudes", "bands": (30,)}, "band"),
        ({"inputs": "amplitudes", "lags": (1,)}, "lags"),
        ({"bands": (3,)}, "amplitudes"),
        ({"indicators": "luck"}, "one of distance"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        train(np.tile([1.0, -1.0], 500), 32, **settings)


def test_a_model_with_delays_on_several_channels_is_refused():
    content = train(background(500, 2), 32).content
    content["detectors"][0]["parameters"]["lags"] = [0, 1]
    with pytest.raises(InputError, match="one channel only"):
        Model(content)


@pytest.mark.parametrize("preset", ["eeg", "generic"])
def test_the_papers_seizure_is_found_within_five_seconds(preset, data):
    recording = phasewatch.read(data("chb01_03_16hz/edata_chb01_03.csv"), rate=16)
    model = phasewatch.train(recording, preset=preset, baseline=(0, 25), detectors=["sde"])
    assert 26 <= signals.raises(phasewatch.scan(model, recording).alarms, "changed")[0] <= 36.25
