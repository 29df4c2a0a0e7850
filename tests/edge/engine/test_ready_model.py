import json

import numpy as np
import pytest
import wfdb

from phasewatch.rhythm import SHIPPED
from phasewatch_edge import InputError, Monitor, load_model
from tests import signals


@pytest.fixture(autouse=True)
def _away_from_the_clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_ecg_names_the_ready_model_even_beside_a_folder_of_that_name(tmp_path):
    (tmp_path / "ecg").mkdir()
    assert Monitor("ecg").model.content == load_model(SHIPPED).content


def test_commands_take_the_name(command):
    np.save("patient.npy", signals.ecg())
    assert json.loads(command("inspect", "ecg", "--json")[1])["type"] == "model"
    status, output, _ = command("scan", "ecg", "patient.npy", "--rate", 250)
    assert (status, "vf" in output) == (0, True)


def test_a_file_of_that_name_wins():
    signals.full_model().save("ecg")
    assert load_model("ecg").content["training"] == signals.full_model().content["training"]


def test_a_path_to_a_missing_file_is_not_the_name():
    with pytest.raises(InputError, match="cannot read"):
        load_model("./ecg")


def test_inspect_still_finds_a_wfdb_record_of_that_name(command):
    wfdb.wrsamp("ecg", 250, ["mV"], ["II"], signals.ecg().reshape(-1, 1), fmt=["16"])
    assert json.loads(command("inspect", "ecg", "--json")[1])["samples"] == len(signals.ecg())
