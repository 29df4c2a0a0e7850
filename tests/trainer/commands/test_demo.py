import argparse
import os
import re
import signal
import subprocess
import tempfile
from types import SimpleNamespace

import pytest

from phasewatch.commands import demo
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm
from tests.processes import PHASEWATCH, running, wait_until
from tests.web import announced_url, state_at


@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_the_demo_catches_the_fibrillation_and_cleans_up(system, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(demo, "_SPEED", 200)
    monkeypatch.setattr(demo, "sys", SimpleNamespace(platform=system))
    demo.run(argparse.Namespace(web=None, rhythm="vf"))
    output = capsys.readouterr().out
    assert "synthetic" in output
    assert "demo --web" in output
    assert "research tool" in output
    assert ("tcp://" in output) == (system != "linux")
    assert 0 < float(re.search(r"came ([0-9.]+) s after", output)[1]) < 5
    assert list(tmp_path.iterdir()) == []


def test_the_demo_serves_the_page_until_ctrl_c_and_keeps_out_of_a_real_log(tmp_path):
    env = os.environ | {"TMPDIR": str(tmp_path), "PHASEWATCH_LOG": str(tmp_path / "log")}
    env["PHASEWATCH_NOTIFY"] = "http://127.0.0.1:9/phone"
    with running(*PHASEWATCH, "demo", "--web", stderr=subprocess.PIPE, env=env) as process:
        url = announced_url(process)
        wait_until(lambda: state_at(url)["samples"] > 100)
        assert state_at(url)["notify"] is None
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
    assert list(tmp_path.iterdir()) == []


def test_neither_an_early_alarm_nor_a_technical_one_counts_as_a_catch():
    alarms = [Alarm("raised", "changed", 250, 1.0), Alarm("raised", "no_data", 2750, 11.0)]
    with pytest.raises(InputError, match="no alarm"):
        demo.verdict(alarms, onset=10)


@pytest.mark.parametrize("rhythm", ["asystole", "vt", "bradycardia", "tachycardia", "af"])
def test_the_demo_catches_each_other_rhythm(rhythm, command, monkeypatch):
    monkeypatch.setattr(demo, "_SPEED", 200)
    status, output, _ = command("demo", "--rhythm", rhythm)
    assert status == 0
    assert f"ALARM    {rhythm}: " in output
    assert "before it: 0." in output
