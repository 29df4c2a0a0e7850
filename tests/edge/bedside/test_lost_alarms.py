"""Ways to lose an alarm, each tried on a real monitor through a real pty."""

import json
import os
import re
import resource
import subprocess
import time

import numpy as np
import pytest

import phasewatch
from phasewatch_edge.bedside.log.file import LogFile
from tests import signals
from tests.bedside import logged, watching
from tests.processes import PHASEWATCH, events_in, running, wait_until

HEALTHY, VF = signals.ecg(600, onset=None), signals.ecg(600, onset=15)
ASYSTOLE = signals.patient("asystole", 900)[:, 0]
FAST = {"speed": 10, "stated": True}


def on(station):
    return {one["condition"] for one in station.bed.state()["alarms"] if one["active"]}


@pytest.fixture
def report(command, tmp_path):
    def make():
        assert command("report", tmp_path / "log", "-o", tmp_path / "r.html")[0] == 0
        return (tmp_path / "r.html").read_text()

    return make


@pytest.mark.parametrize("way_out", ["recovery", "new patient"])
def test_an_acknowledged_asystole_is_on_after_every_restart_until(way_out, board, tmp_path, report):
    options = ["ecg", board.path, "--log", tmp_path / "log", "--bed", "<b>7"]
    with watching(*options) as station:
        board.play(ASYSTOLE, 250, **FAST)
        wait_until(lambda: "asystole" in on(station))
        station.bed.alarms.acknowledge()
    for _ in range(2):
        with watching(*options) as station:
            wait_until(lambda: "lead_off" in on(station))
            assert ("asystole" in on(station), station.bed.state()["sound"]) == (True, "high")
    page = report()
    assert all(words in page for words in ("&lt;b&gt;7", "monitor: 2.", "on at a restart"))
    assert "no longer kept" not in page
    with watching(*options) as station:
        if way_out == "recovery":
            board.play(HEALTHY, 250, **FAST)
        else:
            station.bed.soon(station.bed.new_patient)
        wait_until(lambda: "asystole" not in on(station))
    with watching(*options) as station:
        assert "asystole" not in on(station)


@pytest.mark.parametrize("jump", [3 * 86400, -7200])
def test_a_clock_that_jumps_hides_no_alarm_and_invents_no_unwatched_time(
    jump, board, wall, tmp_path, report
):
    options = ["ecg", board.path, "--log", tmp_path / "log"]
    with watching(*options) as station:
        board.play(VF, 250, **FAST)
        wait_until(lambda: "vf" in on(station))
        wall[0] += jump
        board.play(HEALTHY, 250, **FAST)
        wait_until(lambda: not on(station))
    wall[0] += jump
    with watching(*options):
        time.sleep(0.5)
    page = report()
    assert "1 × vf" in page
    assert re.search(r"lasted [\d.]+ s", page)
    assert re.search(r"for up to \d+ s of", page)


def test_the_report_has_no_heart_rate_in_an_arrest_and_calls_counts_counts(board, tmp_path, report):
    options = ["ecg", board.path, "--log", tmp_path / "log", "--protocol", "ad8232"]
    with watching(*options) as station:
        for values, condition in ((HEALTHY, set()), (VF[3000:], {"vf"}), (HEALTHY, set())):
            board.play(np.round(512 + 200 * values), 250, **FAST)
            wait_until(lambda wanted=condition: on(station) == wanted)
            wait_until(lambda wanted=condition: wanted or station.bed.state()["heart_rate"])
            for _ in range(1 if condition else 3):
                station.skipped += 10
                time.sleep(0.2)
    page = report()
    assert " counts</text>" in page
    assert "mV" not in page
    heart_rate = re.search(r'class="line" d="(.*?)"', page)[1]
    assert heart_rate.count("M") == 2  # The pen is lifted once.


def test_a_page_that_fails_is_sent_again_while_its_alarm_stands(board, tmp_path):
    hook = f"sh -c 'cat >> {tmp_path}/tried; test -e {tmp_path}/wifi'"

    def tries(condition):
        lines = (tmp_path / "tried").read_text() if (tmp_path / "tried").exists() else ""
        found = events_in(lines.rpartition("\n")[0])
        return [one for one in found if (one["state"], one["condition"]) == ("raised", condition)]

    with watching("ecg", board.path, "--on-alarm", hook) as station:
        wait_until(lambda: len(tries("no_data")) >= 2)
        board.play(VF, 250, **FAST)
        wait_until(lambda: len(tries("vf")) >= 2)
        (tmp_path / "wifi").touch()
        wait_until(lambda: not station.bed.state()["troubles"])
        before = tries("no_data"), tries("vf")
        station.skipped += 100
        time.sleep(1)
        assert (tries("no_data"), tries("vf")) == before
    assert [one["attempt"] for one in before[1]] == [*range(1, len(before[1]) + 1)]


def test_a_clip_that_a_full_disk_refused_is_saved_once_there_is_room(board, tmp_path):
    command = [*PHASEWATCH, "run", "ecg", board.path, "--log", tmp_path, "--json"]
    with running(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as monitor:
        resource.prlimit(monitor.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
        board.play(np.r_[signals.ecg(35, onset=15), HEALTHY], 250, speed=20, stated=True)
        # By then the monitor's memory of the signal has moved on.
        next(line for line in monitor.stderr if b"clips: cannot write" in line)
        next(e for e in map(json.loads, monitor.stdout) if e["sample"] > 35 * 250)
        time.sleep(3)
        resource.prlimit(monitor.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        (vf,) = wait_until(lambda: logged(tmp_path, condition="vf", state="raised"))
        clip, length = tmp_path / vf["clip"], vf["sample"] + 2500
        wait_until(lambda: clip.exists() and phasewatch.read(clip).samples == length)
    assert "vf" in [alarm.condition for alarm in phasewatch.scan("ecg", clip).alarms]


def test_what_was_synced_of_the_log_holds_the_alarm_after_a_power_cut(board, tmp_path, monkeypatch):
    synced, fsync = {}, os.fsync

    def note(descriptor):
        status = os.fstat(descriptor)
        fsync(descriptor)
        synced[status.st_ino] = status.st_size

    monkeypatch.setattr(os, "fsync", note)
    log = tmp_path / "log/alarms.jsonl"

    def on_the_card():
        """A file also needs its name in the folder."""
        size = synced.get(log.stat().st_ino, 0) if log.parent.stat().st_ino in synced else 0
        return log.read_bytes()[:size]

    with watching("ecg", board.path, "--log", log.parent):
        board.play(VF, 250, **FAST)
        wait_until(lambda: logged(log.parent, condition="vf"))
        wait_until(lambda: b'"condition": "vf"' in on_the_card(), seconds=10)
        (tmp_path / "alarms.jsonl").write_bytes(on_the_card())
    (after := LogFile(tmp_path)).close()
    assert [one["condition"] for one in after.on] == ["vf"]


def test_a_wrong_rate_is_still_found_after_a_misfit_and_a_reload(board, tmp_path):
    pair = np.random.default_rng(0).normal(size=(9000, 2))
    signals.ecg_model().save(tmp_path / "model")
    with watching(tmp_path / "model", board.path, "--rate", 100) as station:
        board.play(HEALTHY, 100)
        wait_until(lambda: station.bed.recent.end)
        board.play(pair, 150, names=["a", "b"])
        wait_until(lambda: station.bed.notices.get("misfit"))
        phasewatch.train(pair, rate=100, detectors=["range"]).save(tmp_path / "model")
        station.bed.soon(station.reload)
        wait_until(lambda: on(station) == {"rate_mismatch"})
