"""Values that are reported on change, from the history to the alarm."""

import json
import subprocess

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Monitor
from phasewatch_sim.examples import plug
from tests.plugs import DAY, fridge, write_history
from tests.processes import PHASEWATCH, events_in
from tests.trainer.recordings.logs import history


def changes(model, path):
    return [one for one in phasewatch.scan(model, path).alarms if one.condition == "changed"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return phasewatch.train(fridge(tmp_path_factory.mktemp("plug") / "history.csv")[0])


@pytest.mark.parametrize(
    ("fault", "how"), [("runs", "level up"), ("draws", "pattern"), ("starts", "level down")]
)
def test_each_fault_of_a_fridge_is_one_alarm_and_is_kept_out_of_the_baseline(fault, how, tmp_path):
    path, change = fridge(tmp_path / "history.csv", 1, fault)
    model = phasewatch.train(path)
    (alarm,) = changes(model, path)
    assert model.content["training"]["baseline"][1] < change < alarm.seconds < change + 7200
    assert alarm.how == (how,)


def test_repeated_or_constant_values_draw_no_warning(tmp_path, caplog):
    rng = np.random.default_rng(0)
    slow = [(600 * n, x) for n, x in enumerate(rng.normal(20, 0.3, 30).round(2))]
    fast = [(5 * n, x) for n, x in enumerate(rng.normal(9, 1, 3600).round(2))]
    steady = [(time, 21) for time, _ in slow]
    (tmp_path / "a.csv").write_text(history(("a", slow), ("b", fast), ("c", steady)))
    phasewatch.train(tmp_path / "a.csv", baseline=(0, None))
    assert ["is held until the next" in one for one in caplog.messages] == [True]


def test_short_cycles_alarm(model):
    alarms = Monitor(model).push(np.tile(np.repeat([0.0, 85.0], 12), 100))
    assert [(one.condition, one.state) for one in alarms] == [("changed", "raised")]


def test_an_inrush_and_a_defrost_heater_are_normal(tmp_path):
    rng, watts = np.random.default_rng(0), []
    for cycle in range(160):
        watts += [0] * rng.integers(150, 230) + [700] * (rng.random() < 0.2)
        watts += [*rng.normal(60, 0.7, rng.integers(70, 110)).round()]
        watts += ([0] * 9 + [600] * 90) * (cycle % 30 == 9)
    change, watts = 10 * len(watts), np.r_[watts, rng.normal(60, 0.7, 1000).round()]
    rows = np.flatnonzero(np.diff(watts, prepend=-1))
    path = write_history(tmp_path / "history.csv", 10 * rows, watts[rows])
    (alarm,) = changes(phasewatch.train(path, baseline=(0, 2 * DAY)), path)
    assert change < alarm.seconds < change + 3600


def test_a_load_that_now_runs_for_good_can_be_relearned(model):
    watts = np.random.default_rng(0).normal(85, 0.7, 20_000).round()
    monitor = Monitor(model)
    assert monitor.push(watts[:600])
    assert monitor.relearn()
    assert [one.state for one in monitor.push(watts[600:])] == ["cleared"]


def test_silence_is_no_data_only_past_the_limit_that_the_model_keeps(tmp_path):
    times, watts, _ = plug(0)
    path = write_history(tmp_path / "a.csv", times[times < 2 * DAY], watts[times < 2 * DAY])
    model = phasewatch.train(path, hold=7200)
    assert (model.signal.hold, phasewatch.scan(model, path).alarms) == (7200, [])
    kept = np.flatnonzero((times < DAY) | ((times > 1.2 * DAY) & (times < 2 * DAY)))
    alarms = phasewatch.scan(model, write_history(path, times[kept], watts[kept])).alarms
    lost = next(one for one in alarms if one.kind == "technical")
    assert lost.condition == "no_data"
    assert lost.seconds == pytest.approx(times[times < DAY][-1] + 7200 + 25, abs=10)


def test_a_history_gives_the_same_events_as_a_file_and_as_a_stream(model, command, tmp_path):
    path, _ = fridge(tmp_path / "history.csv", 2, "starts")
    model.save(tmp_path / "model")
    scanned = events_in(command("scan", tmp_path / "model", path, "--json")[1])
    run = [*PHASEWATCH, "run", tmp_path / "model", "-", "--once", "--json"]
    live = events_in(subprocess.check_output(run, input=path.read_text(), text=True))
    assert {"changed", "no_data"} == {one["condition"] for one in scanned[:-1]}
    assert live == [{key: one[key] for key in one if key != "date"} for one in scanned]
    facts = json.loads(command("inspect", tmp_path / "model", "--json")[1])
    assert facts["hold"] == phasewatch.read(path).hold
