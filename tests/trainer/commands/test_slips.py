"""Slips that a newcomer makes, at the command line and in Python."""

import numpy as np
import pytest

import phasewatch
from phasewatch_edge.channels import Channel

VALUES = np.random.default_rng(0).normal(size=(300, 2))


@pytest.fixture
def recording():
    channels = [Channel("flow", ""), Channel("heat", "")]
    return phasewatch.Recording.from_array(VALUES, rate=1, channels=channels)


@pytest.mark.parametrize(
    ("choice", "name"), [(0, "flow"), ("heat", "heat"), (np.ones(1, int), "heat")]
)
def test_one_channel_needs_no_list(recording, choice, name):
    model = phasewatch.train(recording, channels=choice)
    assert [channel.name for channel in model.signal.channels] == [name]
    assert phasewatch.scan(model, recording, channels=choice).samples == 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": 100}, "start, end"),
        ({"baseline": "0:100"}, "start, end"),
        ({"run_length": "500"}, "must be a number"),
        ({"settings": {"template.radius": 10**400}}, "no value for template.radius"),
        ({"settings": {"template.delay": "9" * 400}}, "over 20 digits"),
    ],
)
def test_an_option_of_the_wrong_kind_is_refused(recording, options, message):
    with pytest.raises(phasewatch.InputError, match=message):
        phasewatch.train(recording, **options)


def test_a_baseline_may_leave_its_start_open(recording):
    model = phasewatch.train(recording, baseline=(None, 200))
    assert list(model.content["training"]["baseline"]) == [0, 200]


def test_a_bare_array_is_told_how_to_become_a_recording():
    with pytest.raises(phasewatch.InputError, match="from_array"):
        phasewatch.train(VALUES)


def test_simulate_replaces_its_own_file_and_no_other(command, tmp_path):
    path = tmp_path / "night.csv"
    path.write_text("ecg\n1\n2\n")
    assert command("simulate", "henon", "-o", path)[0] == 2
    assert path.read_text() == "ecg\n1\n2\n"
    path.unlink()
    assert [command("simulate", "henon", "-o", path)[0] for _ in range(2)] == [0, 0]


def test_simulate_writes_no_text_under_the_name_of_an_edf(command, tmp_path):
    assert command("simulate", "henon", "-o", tmp_path / "x.edf")[0] == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_value_past_all_reason_is_missing_from_the_map(command, tmp_path):
    maps = []
    for value in (1e300, np.nan):
        np.save(tmp_path / "x.npy", np.insert(VALUES[:, 0], 50, value))
        maps.append(command("stationarity", tmp_path / "x.npy", "--rate", 1, "--json")[:2])
    assert maps[0] == maps[1]
    assert maps[0][0] == 0


def test_a_layout_header_points_to_its_record(command, data):
    status, _, error = command("inspect", data("formats/wfdb/multi-segment/s25047/3234460_layout"))
    assert status == 2
    assert "name the record itself" in error


def test_the_chosen_baseline_can_be_pasted_back_as_an_option(command, caplog, tmp_path):
    caplog.set_level("INFO")
    np.save(tmp_path / "x.npy", VALUES[:, 0])
    phasewatch.train(phasewatch.read(tmp_path / "x.npy", rate=1e-4))
    span = caplog.text.split("Chose the baseline ")[1].split()[0]
    options = ["--rate", 1e-4, "--baseline", span, "-o", tmp_path / "m"]
    assert command("train", tmp_path / "x.npy", *options)[0] == 0
