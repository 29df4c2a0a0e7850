import json

import numpy as np
import pytest

import phasewatch
from phasewatch.dynamics.stationarity import Predictor, cross_prediction, stretches
from phasewatch_sim.systems import baker
from tests import signals


def obvious_errors(values, length, dimension, radius):
    values = (values - np.nanmean(values)) / np.nanstd(values)
    segments = values[: len(values) // length * length].reshape(-1, length)
    errors = np.zeros((len(segments),) * 2)
    for i, j in np.ndindex(errors.shape):
        misses = []
        for t in range(dimension, length):
            target = segments[j, t - dimension : t + 1]
            futures = [
                segments[i, s]
                for s in range(dimension, length)
                if (i != j or abs(s - t) >= dimension) and not np.isnan(segments[i, s])
                if np.max(np.abs(segments[i, s - dimension : s] - target[:-1])) < radius
            ]
            if not np.isnan(target).any():
                misses.append(
                    (np.mean(futures) if futures else np.nanmean(segments[i])) - target[-1]
                )
        errors[i, j] = np.sqrt(np.mean(np.square(misses)))
    return errors


@pytest.mark.parametrize(("dimension", "radius"), [(1, 0.1), (2, 0.25), (3, 0.8)])
def test_the_map_agrees_with_its_slow_twin(dimension, radius):
    values = np.random.default_rng(dimension).normal(size=310).cumsum()
    values[[7, 150]] = np.nan
    found = cross_prediction(values[:, None], 100, Predictor(dimension, radius))
    np.testing.assert_allclose(found, obvious_errors(values, 100, dimension, radius))


def test_a_drifting_baker_map_is_predicted_well_only_from_nearby():
    errors = cross_prediction(baker().values[:, None], 1000, Predictor(most_targets=200))
    assert np.median(np.diag(errors)) < 0.4
    assert errors[0, 30] > 0.7
    assert len(stretches(errors)) > 1


def test_the_command_names_like_stretches_alike_and_draws_them(command, tmp_path):
    wave, noise = np.sin(np.arange(2000) / 3), np.random.default_rng(0).normal(0, 0.7, 2000)
    np.save(tmp_path / "x.npy", np.r_[wave, noise, np.full(500, np.nan), wave])
    options = ["--rate", 100, "--segment", 500, "--picture", tmp_path / "map.png"]
    status, out, _ = command("stationarity", tmp_path / "x.npy", *options, "--json")
    assert status == 0
    found = [tuple(one.values()) for one in json.loads(out)["stretches"]]
    assert found == [("A", 0, 20), ("B", 20, 40), ("-", 40, 45), ("A", 45, 65)]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "B  20 to 40 s" in command("stationarity", tmp_path / "x.npy", *options)[1]


@pytest.mark.parametrize("options", [["--segment", 1], ["--segment", 900], ["--radius", 0], []])
def test_a_map_that_cannot_be_made_gets_one_line(command, tmp_path, options):
    np.save(tmp_path / "x.npy", np.ones(1000))
    status, _, err = command("stationarity", tmp_path / "x.npy", "--rate", 1, *options)
    assert (status, err.count("\n")) == (2, 1)


def test_without_a_baseline_the_calm_start_is_chosen_though_the_event_is_longer(caplog):
    caplog.set_level("INFO")
    model = phasewatch.train(signals.as_recording(signals.ecg(300, onset=110)))
    start, end = model.content["training"]["baseline"]
    assert start == 0
    assert 60 < end <= 110
    assert f"Chose the baseline 0:{end:g}" in caplog.text


@pytest.mark.parametrize(("onset", "warned"), [(None, False), (60, True)])
def test_a_baseline_that_is_not_steady_is_warned_of(caplog, onset, warned):
    phasewatch.train(signals.as_recording(signals.ecg(120, onset=onset)), baseline=(0, 120))
    assert ("not steady" in caplog.text) == ("raises vf" in caplog.text) == warned
