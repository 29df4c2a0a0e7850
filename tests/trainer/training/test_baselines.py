import shlex
import subprocess

import numpy as np
import pytest

import phasewatch
from phasewatch.training import folds
from phasewatch_edge import Monitor, load_model
from tests import machines, signals
from tests.machines import FLOW, healthy, shifted
from tests.processes import PHASEWATCH, as_text


def written(path, values):
    names = ",".join(channel.name for channel in machines.CHANNELS)
    np.savetxt(path, values, fmt="%.4f", delimiter=",", header=names, comments="")
    return path


@pytest.mark.parametrize("form", ["spans", "option", "argument"])
def test_several_baselines_are_each_normal_and_what_lies_between_is_not(command, tmp_path, form):
    idle, loaded = healthy(400), shifted(400, 1, by=10)
    whole = written(tmp_path / "all.csv", np.vstack([idle, 9 * healthy(100, 2), loaded]))
    other = written(tmp_path / "loaded.csv", loaded)
    more = {"spans": ["--baseline", "500:"], "option": ["--baseline", other], "argument": [other]}
    options = ["--baseline", "0:400", "--rate", 1, "-o", tmp_path / "m"]
    status, out, _ = command("train", whole, *more[form], *options)
    assert (status, "13 minutes of baseline" in out) == (0, True)
    for by, expected in {0: 0, 10: 0, 5: 1, 15: 1}.items():
        assert len(Monitor(tmp_path / "m").push(shifted(400, 3, by=by))) == expected


def test_a_clip_from_the_log_teaches_that_its_signal_is_normal(command, tmp_path):
    values = signals.ecg(200, onset=None)
    odd = signals.other_lead(values)
    signals.ecg_model().save(tmp_path / "old")
    run = [*PHASEWATCH, "run", tmp_path / "old", "-", "--once", "--log", tmp_path / "log"]
    subprocess.run(run, input=as_text(np.r_[values[:10_000], odd[10_000:20_000]]), check=True)
    (clip,) = (tmp_path / "log/clips").glob("*changed.csv")
    model = phasewatch.train(signals.as_recording(values), baseline=[(0, 60), clip])
    assert Monitor(model).push(odd[25_000:]) == []
    assert signals.raises(Monitor(model).push(signals.SIGNAL), "changed")


def test_every_fold_holds_a_block_of_every_baseline_and_none_overlap():
    frames = folds.joined([np.zeros((40, 1)), np.ones((400, 1))])
    masks = folds.folds(frames)
    assert [(mask.sum(), frames[mask].sum()) for mask in masks] == [(110, 100)] * 4
    assert (np.sum(masks, axis=0) == np.isfinite(frames[:, 0])).all()


@pytest.mark.parametrize("onset", [400, 2500])
def test_with_no_baseline_given_a_failure_is_not_taken_for_normal(onset):
    values = healthy(3000)
    values[onset:, FLOW] -= 3
    model = phasewatch.train(machines.recording(values))
    assert 0.8 * onset < model.content["training"]["baseline"][1] <= onset
    assert onset < Monitor(model).push(values)[0].sample < onset + 30


def test_a_healthy_recording_is_learned_whole():
    model = phasewatch.train(machines.recording(healthy(1500)))
    assert model.content["training"]["baseline"] == [0, 1500]


def test_the_real_machines_failures_are_left_out(data):
    path = data("nab/realKnownCause/machine_temperature_system_failure.csv")
    start, end = phasewatch.train(path).content["training"]["baseline"]
    assert (start, 1000 * 300 < end < 2126 * 300) == (0, True)


def test_train_ends_with_a_verdict_and_a_command_that_works(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "my pump.csv", healthy(500))
    status, out, err = command("train", "my pump.csv", "--rate", 1, "-o", "m")
    assert (status, "Ready to watch" in out) == (0, True)
    assert not any(word in out + err for word in ("too short", "lags", "nodes"))
    scan = next(line for line in out.splitlines() if "phasewatch scan" in line)
    assert command(*shlex.split(scan)[1:])[0] == 0
    assert load_model("m").content["training"]["verdict"][0] in command("inspect", "m")[1]
