"""`deploy`, `learn` and the way back, against a real sshd. `make vm` adds a real systemd."""

import getpass
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from benchmarks.service.ssh import HOST
from phasewatch import bundling
from phasewatch_edge import load_model
from tests import signals
from tests.broker import free_port
from tests.processes import wait_until
from tests.trainer.deploying.device import PORT, device
from tests.web import ask, state_at
from tests.webhook import SECRET, webhook

SPEED, BED = 20, "a b; $(touch /tmp/x) 100%"
HEALTHY = signals.ecg(6000, onset=None).round(2)


@pytest.fixture
def bed(program, tmp_path, monkeypatch):
    program("sshd"), program("sudo"), program("ssh")
    if os.geteuid():
        pytest.skip("a device with its own users needs root")
    with device(tmp_path) as bed:
        monkeypatch.setenv("PATH", f"{tmp_path}/client:{os.environ['PATH']}")
        monkeypatch.chdir(tmp_path)
        bed.values = HEALTHY.copy()
        bed.board.play(bed.values, 250, speed=SPEED, stated=True)
        yield bed


@pytest.fixture
def succeeds(command):
    def run(*words):
        status, output, errors = command(*words)
        assert status == 0, output + errors
        return output + errors

    return run


@pytest.fixture
def cut_off(bed, command, monkeypatch):
    def run(step, *words):
        with monkeypatch.context() as patch:
            patch.setenv("CUT", step)
            status, _, errors = command(*words)
        assert status == 2, step
        assert "was lost" in errors or "cannot run python3" in errors
        bed.settle()

    return run


@contextmanager
def fibrillating_at_the_swap(bed):
    """It begins as the installer is about to offer the model."""
    onsets = []

    def begin():
        wait_until((bed.root / "opt/phasewatch.leaving").exists)
        onsets.append(bed.board.sent + 250)
        bed.values[onsets[0] :][:7500] = signals.ecg(30, onset=0).round(2)

    (thread := threading.Thread(target=begin)).start()
    yield onsets
    thread.join()


def played_before(bed):
    """How many samples the monitor missed at its start. It fails if any were lost since."""
    kept = phasewatch.read(bed.log).values[:, 0]
    first = np.flatnonzero(np.isfinite(kept))[0]
    before = bed.values.tobytes().index(kept[first:][:2000].tobytes()) // 8
    np.testing.assert_array_equal(kept[first:], bed.values[before:][: len(kept) - first])
    return before - first


def test_from_a_first_deploy_through_learning_and_back_no_sample_or_vf_is_lost(bed, succeeds):
    url = f"http://127.0.0.1:{free_port()}"
    with webhook() as phone:
        options = ["--web", url[7:], "--bed", BED, "--notify", phone.url]
        said = succeeds("deploy", "ecg", HOST, PORT, *options)
        assert "now watches" in said
        assert "at 250 Hz, for vf, asystole" in said
        process, ready, onsets = bed.process(), bed.model(), []
        ask(url, "/limits?low=45&high=130", "POST")
        wait_until(lambda: any(bed.log.glob("signal/*")))
        with fibrillating_at_the_swap(bed) as found:
            said += succeeds("learn", HOST, "--minutes", 1, "--deploy", "-o", "learned")
        onsets += found
        assert "present model" in said
        assert "outside 45 to 130, af, any change from its baseline" in said
        assert (bed.model(), bed.model(".old")) == (Path("learned").read_bytes(), ready)
        wait_until(lambda: bed.board.sent > onsets[0] + 15_000)
        with fibrillating_at_the_swap(bed) as found:
            said += succeeds("deploy", "--back", HOST)
        onsets += found
        assert (bed.model(), bed.process(), said.count("Swapped")) == (ready, process, 2)
        wait_until(lambda: phasewatch.read(bed.log).samples > onsets[1] + 2500)
        before = played_before(bed)
        raised = [one["sample"] + before for one in bed.logged(condition="vf", state="raised")]
        assert all(0 < at - onset < 5 * 250 for at, onset in zip(raised, onsets, strict=True))
        assert not bed.logged(condition="no_data")
        state = state_at(url)
        assert (state["bed"], state["heart_rate_limits"]) == (BED, [45, 130])
        assert "vf" in [one["condition"] for one in phone.posts]
    public = [bed.root / "run/journal", bed.root / f"proc/{process}/cmdline"]
    assert SECRET not in said + "".join(path.read_text() for path in public)


def test_an_install_that_is_cut_off_is_either_not_begun_or_finished(bed, cut_off, succeeds):
    for step in ("login", "sudo", "facts", "copy"):
        cut_off(step, "deploy", "ecg", HOST, PORT)
        assert not any(bed.root.glob("opt/*"))
    cut_off("first word of the work", "deploy", "ecg", HOST, PORT)
    assert bed.facts()["heart_rate_limits"] == [40, 140]
    cut_off("restart", "deploy", "ecg", HOST, PORT, "--heart-rate", "50:120")
    assert (bed.facts()["heart_rate_limits"], bed.facts()["conditions"]) == ([50, 120], [])
    assert "will restart" in succeeds("deploy", "--back", HOST)
    assert (bed.facts()["heart_rate_limits"], bed.facts()["conditions"]) == ([40, 140], [])


def test_a_learn_or_a_way_back_that_is_cut_off_never_stops_the_monitor(bed, cut_off, succeeds):
    succeeds("deploy", "ecg", HOST, PORT)
    process, ready = bed.process(), bed.model()
    wait_until(lambda: any(bed.log.glob("signal/*")))
    learn = ["learn", HOST, "--minutes", 1, "--detectors", "range", "-o", "learned"]
    assert "keeps its model" in succeeds(*learn)
    for step in ("login", "sudo", "facts", "fetch", "copy"):
        cut_off(step, *learn, "--deploy")
        assert bed.model() == ready
    cut_off("first word of the work", *learn, "--deploy")
    learned = Path("learned").read_bytes()
    for step, model in (("copy", learned), ("first word of the work", ready), ("report", learned)):
        cut_off(step, "deploy", "--back", HOST)
        assert bed.model() == model
        assert ("any change" in bed.facts()["watching"]) == (model == learned)
    assert (bed.process(), len(bed.logged(event="model"))) == (process, 3)
    assert played_before(bed) > 0


def test_what_cannot_work_is_refused_and_the_bed_keeps_what_it_has(
    bed, command, succeeds, monkeypatch
):
    def refusal(*words):
        status, _, errors = command(*words)
        assert status == 2
        return errors.splitlines()[-1]

    assert "give its SOURCE" in refusal("deploy", "ecg", HOST)
    assert "no monitor yet" in refusal("learn", HOST)
    url = f"http://127.0.0.1:{free_port()}"
    succeeds("deploy", "ecg", HOST, PORT, "--web", url[7:])
    process, ready = bed.process(), bed.model()
    assert "no way back" in refusal("deploy", "--back", HOST)
    phasewatch.train(np.random.default_rng(1).normal(size=(3000, 3)), rate=250).save("wide")
    assert "keeps its model" in refusal("deploy", "wide", HOST)

    with monkeypatch.context() as patch:
        stored = bundling.stored_self_test(load_model("ecg"))
        patch.setattr(bundling, "stored_self_test", lambda _: stored)
        signals.ecg_model().save("other")
        assert "failed its self-test" in refusal("deploy", "other", HOST)

    def answer(_):
        ask(url, "/new-patient", "POST")
        wait_until(lambda: bed.logged(event="new_patient"))
        return "y"

    wait_until(lambda: any(bed.log.glob("signal/*")))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("builtins.input", answer)
    assert "new patient" in refusal("learn", HOST, "--minutes", 1, "--detectors", "range")
    assert (bed.process(), bed.model(), bed.logged(event="model")) == (process, ready, [])
    assert os.listdir(bed.root / "opt") == ["phasewatch"]


def test_sudo_may_want_a_password(bed, command, monkeypatch):
    (bed.root / "etc/sudoers").write_text("Defaults !fqdn, !mail_badpass\npi ALL=(ALL) ALL\n")
    assert "no terminal to ask at" in command("learn", HOST)[2]
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    for password, words in (("wrong", "refuses this user"), ("raspberry", "no monitor yet")):
        monkeypatch.setattr(getpass, "getpass", lambda _, typed=password: typed)
        assert words in command("learn", HOST)[2]


@pytest.mark.parametrize("host", ["-oProxyCommand=true", "a b", "a;b", "$(a)", "a\nb", ""])
def test_what_is_no_host_never_reaches_ssh(command, host, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    assert "is not a host" in command("deploy", f"--back={host}")[2]
