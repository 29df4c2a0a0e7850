import json

import numpy as np
import pytest

import phasewatch
from phasewatch.arrays import restored
from phasewatch.training.presets import choose_preset
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.state.change import NAMES
from tests import signals


@pytest.fixture
def csv(tmp_path):
    def write(values, name="signal.csv"):
        np.savetxt(tmp_path / name, values, fmt="%.4f", delimiter=",")
        return tmp_path / name

    return write


def test_the_same_input_gives_the_same_bytes_and_no_path(command, csv, tmp_path):
    path = csv(signals.ecg(40, onset=None), "Jane Doe.csv")
    for name in "ab":
        options = ["--rate", 250, "--preset", "ecg", "--detectors", ",".join(NAMES)]
        status, out, _ = command("train", path, *options, "-o", tmp_path / name)
        assert status == 0
        assert "Wrote" in out
    data = (tmp_path / "a").read_bytes()
    assert data == (tmp_path / "b").read_bytes()
    assert b"Jane" not in data
    assert bytes(tmp_path) not in data


@pytest.mark.parametrize("detector", NAMES)
def test_a_detector_is_as_quiet_on_new_noise_as_on_the_noise_that_it_stored(detector):
    values = np.random.default_rng(1).normal(size=12_000)
    recording = phasewatch.Recording.from_array(values, rate=1)
    model = phasewatch.train(recording, baseline=(0, 2000), detectors=[detector], run_length=1e6)
    assert phasewatch.scan(model, recording).alarms == []


def test_the_end_of_the_baseline_is_learned_too():
    values = np.sin(np.arange(4000) / 5) + np.random.default_rng(0).normal(0, 0.05, 4000)
    values[3200:] *= 2
    recording = phasewatch.Recording.from_array(values, rate=1)
    model = phasewatch.train(recording, baseline=(0, None), detectors=["template"])
    assert restored(model.content["detectors"][0]["parameters"]["states"]).max() > 2


def test_lags_can_be_given_and_inspect_explains_the_model(command, csv, tmp_path):
    path, model = csv(signals.ecg(30, onset=None)), tmp_path / "m"
    options = ["--rate", 250, "--detectors", "attractor", "--set", "attractor.lags=5,20"]
    assert command("train", path, *options, "-o", model)[0] == 0
    assert "lags 0, 5, 20" in command("inspect", model)[1]
    facts = json.loads(command("inspect", model, "--json")[1])
    assert (facts["rate"], facts["detectors"][0]["name"]) == (250, "attractor")


def test_inspect_counts_a_recordings_samples(command, csv):
    path = csv([[1, np.nan], [-2, 5], [3, 6]])
    facts = json.loads(command("inspect", path, "--rate", 10, "--json")[1])
    assert (facts["rate"], facts["samples"]) == (10, 3)
    assert [(c["min"], c["max"], c["missing"]) for c in facts["channels"]] == [
        (-2, 3, 0),
        (5, 6, 1),
    ]


NOISE = np.random.default_rng(0).normal(size=2000)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.ones(3000), ["--preset", "ecg"], "flat"),
        (np.r_[NOISE, np.zeros(3000)], ["--preset", "eeg", "--baseline", "0:50"], "flat"),
        (NOISE[:10], [], "too short"),
        (NOISE, ["--preset", "ecg", "--baseline", "0:5"], "too short"),
        (np.where(NOISE > -1, np.nan, NOISE), [], "missing"),
        (NOISE, ["--baseline", "10:99"], "does not lie within"),
        (NOISE, ["--channel", "3"], "no channel"),
        (NOISE, ["--detectors", "magic"], "no detector"),
        (NOISE, ["--detectors", "attractor", "--set", "attractor.lags=5000"], "too short"),
        (NOISE, ["--detectors", "attractor", "--set", "attractor.epsilon=x"], "no value"),
        (NOISE, ["--detectors", "attractor", "--set", "attractor.epsilon=nan"], "must be from"),
        (NOISE, ["--detectors", "attractor", "--set", "attractor.colour=1"], "no setting"),
        (NOISE, ["--set", "lags=1"], "no detector"),
        (NOISE, ["--false-alarms-per-hour", "0"], "must be from"),
        (NOISE, ["--false-alarms-per-hour", "1", "--run-length", "99"], "give one"),
    ],
)
def test_bad_input_gets_one_line_and_no_model(command, csv, tmp_path, values, options, cause):
    path = csv(values)
    status, out, err = command("train", path, "--rate", 100, *options, "-o", tmp_path / "m")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert list(tmp_path.iterdir()) == [path]


def test_a_recording_is_never_overwritten_by_a_model(command, csv):
    path = csv(NOISE)
    before = path.read_bytes()
    assert command("train", path, "--rate", 1, "-o", path)[0] == 2
    assert path.read_bytes() == before


def test_a_wrong_channel_count_gets_one_line(command, csv, tmp_path):
    signals.ecg_model().save(tmp_path / "m")
    status, _, err = command("scan", tmp_path / "m", csv(np.ones((9, 3))), "--rate", 250)
    assert (status, err.count("\n")) == (2, 1)
    assert "3 channels" in err


@pytest.mark.parametrize(
    ("name", "unit", "preset"),
    [
        ("ECG", "", "ecg"),
        ("MLII", "mV", "ecg"),
        ("V1", "mV", "ecg"),
        ("V1", "V", "generic"),
        ("FP1-F7", "uV", "eeg"),
        ("EEG Fpz-Cz", "", "eeg"),
        ("T1", "degC", "generic"),
    ],
)
def test_the_preset_follows_a_plain_name_or_unit(name, unit, preset):
    assert choose_preset(None, [Channel(name, unit)], 250).name == preset


def test_a_dummy_channel_that_no_detector_can_watch_is_left_out_unless_it_is_asked_for(caplog):
    recording = phasewatch.Recording.from_array(np.column_stack([NOISE * 0, NOISE]), rate=1)
    model = phasewatch.train(recording, detectors=["linear"])
    assert model.signal.columns == (1,)
    assert "not watched: 'ch0'" in caplog.text
    assert phasewatch.scan(model, recording).samples == len(NOISE)
    with pytest.raises(phasewatch.InputError, match="flat"):
        phasewatch.train(recording, channels=[0, 1], detectors=["linear"])
