import json
import os
import socket
import sys

import numpy as np
import pytest
from distributed import LocalCluster

from phasewatch.evaluation import workers
from phasewatch.evaluation.folders import find_recordings
from phasewatch.evaluation.record import Protocol
from tests import signals


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    np.save(folder / "sick.npy", signals.ecg(160, onset=140))
    np.save(folder / "well.npy", signals.ecg(160, onset=None))
    np.save(folder / "flat.npy", np.zeros(40_000))
    (folder / "broken.npy").write_bytes(b"\x93NUMPY")
    (folder / "labels.csv").write_text("record,start,end,label\nsick,140,,VF\nwell,,,\n")
    return folder


@pytest.fixture
def evaluate(command, ward):
    return lambda *more: command(
        "evaluate", ward, "--rate", 250, "--labels", ward / "labels.csv", *more
    )


def cluster(size):
    return LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_bad_recordings_are_reported_and_the_rest_are_scored(evaluate):
    status, output, errors = evaluate("--preset", "ecg", "--jobs", 1, "--json")
    found = json.loads(output)
    assert status == 0
    assert [one["record"] for one in found["failed"]] == ["broken", "flat"]
    assert "flat: not scored" in errors
    assert [one["baseline"] for one in found["records"]] == [[0, 70], [0, 80]]
    total = found["total"]["conditions"]["changed"]
    assert (total["events"], total["hits"]) == (1, 1)
    assert total["quiet_hours"] == pytest.approx((40 + 80) / 3600)


def test_a_ready_model_scores_everything_with_no_baseline(evaluate, tmp_path):
    signals.ecg_model().save(tmp_path / "m")
    status, output, errors = evaluate("--model", tmp_path / "m", "--jobs", 1)
    assert "flat: it has no labels" in errors
    assert status == 0
    assert "Scored 3 of 4 recordings, 0.133 h" in output
    assert "EC57, first 5 min included: episodes Se 100.0%" in output


def test_higher_thresholds_on_the_curve_delay_the_alarm(evaluate, tmp_path):
    _, output, _ = evaluate("--preset", "ecg", "--jobs", 1, "--json", "--curve", tmp_path / "c.png")
    found = json.loads(output)
    curve = {point.pop("scale"): point for point in found["curve"]}
    assert curve[1] == found["total"]["conditions"]["changed"]
    assert curve[0.25]["time_in_alarm"] > curve[4]["time_in_alarm"]
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_processes_and_a_cluster_give_what_one_process_gives(evaluate, tmp_path):
    signals.ecg_model().save(tmp_path / "m")
    options = "--model", tmp_path / "m", "--json"
    alone = evaluate(*options, "--jobs", 1)
    assert alone[0] == 0
    assert evaluate(*options, "--jobs", 2) == alone
    with cluster(1) as running:
        assert evaluate(*options, "--cluster", running.scheduler_address)[:2] == alone[:2]


def test_a_worker_that_dies_loses_only_its_own_recording(ward):
    class Fatal:
        def __fspath__(self):
            os._exit(1)

    protocol = Protocol(model=signals.ecg_model(), rate=250)
    dead, alive = workers.on_cores([Fatal(), str(ward / "well.npy")], protocol, 2)
    assert "died" in dead.error
    assert alive.scores["changed"].scored_seconds == 160


def test_a_cluster_that_cannot_work_gets_one_line(evaluate, monkeypatch):
    def refusal(address):
        status, output, errors = evaluate("--cluster", address)
        assert (status, output) == (2, "")
        (line,) = [line for line in errors.splitlines() if " - distributed." not in line]
        return line

    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with cluster(0) as idle:
        assert "no workers" in refusal(idle.scheduler_address)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler" in refusal(address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "phasewatch[dask]" in refusal(address)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--jobs", 0), "--jobs"),
        (("--curve", "c.gif"), ".png"),
        (("--model", "m", "--preset", "ecg"), "--preset is for training"),
        (("--baseline", "0:", "--jobs", 1, "--channel", 9), "no recording could be scored"),
    ],
)
def test_bad_usage_gets_one_line(evaluate, options, cause):
    status, _, errors = evaluate(*options)
    assert (status, errors.count("\n")) == (2, 1)
    assert cause in errors


def test_a_folder_yields_each_record_once_without_its_segments_or_notes(tmp_path):
    (tmp_path / "long.hea").write_text("long/2 1 250 20\nlong_1 10\nlong_2 10\n")
    for name in ("long_1.hea", "long_2.hea", "a.hea", "a.dat", "notes.txt"):
        (tmp_path / name).touch()
    assert list(find_recordings([str(tmp_path), str(tmp_path / "a")])) == ["a", "long"]
