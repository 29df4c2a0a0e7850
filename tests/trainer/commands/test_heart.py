"""The rhythm alarms, their auxiliary channels and their limits, through the commands."""

import csv
import json

import edfio
import numpy as np
import pytest
import wfdb

import phasewatch
from phasewatch_edge import InputError, Monitor, load_model
from phasewatch_edge.events import RHYTHM_CONDITIONS
from tests import signals
from tests.processes import events_in


def saved(path, values):
    np.save(path, values)
    return path, "--rate", 250


@pytest.mark.parametrize("rhythm", RHYTHM_CONDITIONS)
def test_each_simulated_rhythm_is_scanned_and_reported_with_its_auxiliary_channels(
    rhythm, command, tmp_path
):
    path, report = tmp_path / "p.csv", tmp_path / "r.html"
    command("simulate", "patient", "--rhythm", rhythm, "--second-lead", "--pulse", "-o", path)
    *alarms, _ = events_in(command("scan", "ecg", path, "--json", "--report", report)[1])
    last = alarms[-1]
    assert 360 < alarms[0]["seconds"] <= last["seconds"] < 370
    assert (last["state"], last["condition"], last["channels"]) == ("raised", rhythm, ["ECG", "V1"])
    assert "PLETH" in report.read_text().partition("Each alarm")[2]


@pytest.mark.parametrize("options", [("henon", "--pulse"), ("patient", "--bpm", 100)])
def test_simulate_refuses_options_that_would_do_nothing(options, command, tmp_path):
    status, _, errors = command("simulate", *options, "-o", tmp_path / "p.csv")
    assert (status, errors.count("\n")) == (2, 1)


@pytest.mark.parametrize("pulse_rate", [125, 500])
@pytest.mark.parametrize("chosen", [(), ("--channel", "ECG", "--channel", "PLETH")])
def test_an_auxiliary_channel_at_another_rate_keeps_the_clock(
    pulse_rate, chosen, command, tmp_path
):
    ecg, _, pulse = signals.patient("asystole", channels=signals.WITH_AUXILIARY, rate=500.0).T
    waves = [
        edfio.EdfSignal(pulse[:: 500 // pulse_rate], pulse_rate, label="PLETH"),
        edfio.EdfSignal(ecg[::2], 250, label="ECG"),
    ]
    edfio.Edf(waves).write(path := tmp_path / "p.edf")
    alarm, summary = events_in(command("scan", "ecg", path, "--json", *chosen)[1])
    assert (alarm["sample"], summary["samples"]) == (round(250 * alarm["seconds"]), 10_000)
    alone, _ = events_in(command("scan", "ecg", path, "--json", "--channel", "ECG")[1])
    assert 20 < alarm["seconds"] < alone["seconds"]


def test_scores_have_one_value_a_sample_however_many_leads_there_are():
    values = signals.patient("vf", channels=signals.WITH_AUXILIARY)
    recording = signals.as_recording(values, channels=signals.WITH_AUXILIARY)
    found = phasewatch.scan(signals.ecg_model(), recording, scores=True)
    vf = found.scores["vf"]
    assert (np.diff(vf.samples) > 0).all()
    assert 20 < vf.samples[vf.values > 1][0] / 250 <= signals.raises(found.alarms, "vf")[0]
    assert found.scores["attractor"].values.max() > 1


@pytest.mark.parametrize(
    ("limits", "expected"), [(None, []), ((90, 200), ["bradycardia"]), ((20, 60), ["tachycardia"])]
)
def test_limits_mean_the_same_to_the_command_and_to_python(limits, expected, command, tmp_path):
    values = signals.ecg(30, onset=None)
    alarms = Monitor("ecg", heart_rate_limits=limits).push(values)
    assert [alarm.condition for alarm in alarms] == expected
    found = phasewatch.scan("ecg", signals.as_recording(values), heart_rate_limits=limits)
    assert found.alarms == alarms
    option = ["--heart-rate", "{}:{}".format(*limits)] if limits else []
    _, output, _ = command("scan", "ecg", *saved(tmp_path / "p.npy", values), "--json", *option)
    assert events_in(output)[:-1] == [alarm.as_dict() for alarm in alarms]


@pytest.mark.parametrize("start", [("scan", "ecg", "x"), ("run", "ecg", "-"), ("evaluate", "x")])
@pytest.mark.parametrize(
    ("limits", "advice"),
    [("50", "LOW:HIGH"), ("a:b", "LOW:HIGH"), ("120:50", "below"), ("nan:400", "15 to 300")],
)
def test_bad_limits_get_one_line(start, limits, advice, command):
    status, _, errors = command(*start, "--heart-rate", limits)
    assert (status, errors.count("\n")) == (2, 1)
    assert advice in errors


@pytest.mark.parametrize("limits", [50, "50:120", (50,), (120, 50)])
def test_bad_limits_in_python_are_an_input_error(limits):
    with pytest.raises(InputError):
        Monitor("ecg", heart_rate_limits=limits)


def test_inspect_names_the_five_alarms_and_the_models_own_limits(command, tmp_path):
    model = load_model("ecg")
    model.content["rhythm"]["decision"] |= {"lowest_rate": 33.0, "highest_rate": 177.0}
    model.save(path := tmp_path / "m.msgpack")
    output = command("inspect", path)[1]
    assert "vf, asystole, vt, bradycardia, tachycardia and heart rate" in output
    assert "under 33 and tachycardia over 177" in output
    assert json.loads(command("inspect", path, "--json")[1])["heart_rate_limits"] == [33, 177]


def test_exports_and_the_report_tell_of_no_heart_and_of_a_takeover(command, tmp_path):
    values = np.vstack([signals.patient("asystole", 22, onset=0)[500:], signals.worsening()])
    exports = [f"--export={tmp_path}/a.{ending}" for ending in ("csv", "edf", "pw")]
    recording, report = saved(tmp_path / "p.npy", values), tmp_path / "r.html"
    _, output, _ = command("scan", "ecg", *recording, *exports, "--report", report)
    for text in (output, report.read_text()):
        assert "no heartbeat has been seen yet; check the patient and the electrodes" in text
    lost, fast, after, *_ = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (lost["cause"], fast["replaced_by"]) == ("no_heart", after["condition"])
    assert f"gave way to {after['condition']}" in report.read_text()
    assert edfio.read_edf(tmp_path / "a.edf").annotations[0].text == "lead_off (no_heart)"
    notes = wfdb.rdann(str(tmp_path / "a"), "pw").aux_note
    assert f"tachycardia cleared, replaced by {after['condition']}" in notes


def test_evaluate_credits_a_stand_in_and_shows_only_what_the_model_can_raise(command, tmp_path):
    recording = saved(tmp_path / "p.npy", signals.worsening())
    (tmp_path / "p.labels.csv").write_text("start,end,label\n20,39,SVTA\n48,54,VT\n")
    evaluate = ("evaluate", *recording, "--model", "ecg", "--jobs", 1)

    def hits(*options):
        found = json.loads(command(*evaluate, "--json", *options)[1])["total"]["conditions"]
        return [(found[name]["events"], found[name]["hits"]) for name in ("tachycardia", "vt")]

    assert hits() == [(1, 1), (1, 1)]
    assert hits("--heart-rate", "40:250") == [(1, 0), (1, 1)]
    assert hits("--events", "VT") == [(0, 0), (1, 1)]
    output = command(*evaluate)[1]
    assert "Neither labelled nor raised: asystole, bradycardia, af." in output
    assert "changed" not in output
