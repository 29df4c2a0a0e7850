"""Atrial fibrillation and its switch, through the commands and Python."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Monitor
from tests import signals
from tests.processes import events_in

EARLIER_MODEL = Path(__file__).parents[2] / "fixtures/model-v2.msgpack"
# In it from 100 s to 300 s.
EPISODE = np.vstack([signals.patient("af", 300, onset=100), signals.patient("af", 200, onset=None)])


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "p.npy", EPISODE)
    return tmp_path / "p.npy", "--rate", 250


@pytest.mark.parametrize(("af", "states"), [(True, ["raised", "cleared"]), (False, [])])
def test_the_switch_means_the_same_to_the_command_and_to_python(af, states, command, recording):
    alarms = Monitor("ecg", af=af).push(EPISODE)
    assert [(one.condition, one.state) for one in alarms] == [("af", state) for state in states]
    assert phasewatch.scan("ecg", signals.as_recording(EPISODE), af=af).alarms == alarms
    output = command("scan", "ecg", *recording, "--json", *["--no-af"] * (not af))[1]
    assert events_in(output)[:-1] == [alarm.as_dict() for alarm in alarms]


def test_the_scans_report_gives_the_share_of_the_watched_time_or_says_that_it_is_off(
    command, tmp_path
):
    values, report = np.vstack([EPISODE, np.full((125_000, 1), np.nan)]), tmp_path / "r.html"
    np.save(tmp_path / "p.npy", values)
    scan = "scan", "ecg", tmp_path / "p.npy", "--rate", 250, "--report", report
    raised, cleared, lost, _ = events_in(command(*scan, "--json")[1])
    share = re.search(r"1 episode, \S+ minutes, (\S+) % of the 8.4 minutes", report.read_text())[1]
    wanted = 100 * (cleared["seconds"] - raised["seconds"]) / lost["seconds"]
    assert float(share) == pytest.approx(wanted, abs=0.06)
    command(*scan, "--no-af")
    assert "Atrial fibrillation: not watched" in report.read_text()


@pytest.mark.parametrize(("model", "has_af"), [("ecg", True), (EARLIER_MODEL, False)])
def test_inspect_tells_whether_a_model_has_it(model, has_af, command):
    assert ("atrial fibrillation" in command("inspect", model)[1]) == has_af
    assert json.loads(command("inspect", model, "--json")[1])["af"] is has_af


def test_train_warns_of_a_baseline_in_it_and_names_the_switch(caplog):
    phasewatch.train(signals.as_recording(EPISODE), baseline=(110, 200), detectors=["range"])
    assert re.search(r"the baseline raises af at \d+ s.*--no-af", caplog.text)


def test_evaluate_scores_it_and_flutter_counts_for_neither_side(command, recording, tmp_path):
    def evaluated(label, *options):
        (tmp_path / "p.labels.csv").write_text(f"start,end,label\n100,300,{label}\n")
        return command("evaluate", *recording, "--model", "ecg", "--jobs", 1, *options)[1]

    af, flutter, normal = (
        json.loads(evaluated(label, "--json"))["total"] for label in ("AFIB", "AFL", "N")
    )
    found = [total["conditions"]["af"] for total in (af, flutter, normal)]
    counts = [(one["events"], one["hits"], one["false_alarms"]) for one in found]
    assert counts == [(1, 1, 0), (0, 0, 0), (0, 0, 1)]
    assert [one["ec57"]["seconds"] for one in found] == [500, 300, 500]
    assert re.search(r"duration Se [7-9]\d.\d%, \+P [\d.]+%, Sp [\d.]+%", evaluated("AFIB"))
    off = json.loads(evaluated("N", "--json", "--no-af"))["total"]
    assert set(normal["watched"]) - set(off["watched"]) == {"af"}
    assert off["conditions"].pop("af") != normal["conditions"].pop("af")
    assert (off["conditions"], normal["time_in_technical_alarm"]) == (normal["conditions"], 0)
