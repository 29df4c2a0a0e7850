import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import phasewatch
from phasewatch_edge.bedside.console import describe
from phasewatch_edge.events import Alarm
from tests.processes import as_text
from tests.sensors import noise
from tests.signals import SIGNAL, ecg_model, scanned
from tests.streams import wire

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture
def command(tmp_path):
    ecg_model().save(tmp_path / "model.msgpack")
    return [sys.executable, "-m", "phasewatch_edge", str(tmp_path / "model.msgpack"), "-", "--json"]


def events(output):
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.parametrize("protocol", ["framed", "text"])
def test_standard_input_gives_the_events_of_a_scan(command, protocol):
    done = subprocess.run([*command, "--once"], input=wire(SIGNAL, protocol), capture_output=True)
    summary = {"event": "summary", "samples": 7500, "missing": 0}
    assert events(done.stdout) == [*(alarm.as_dict() for alarm in scanned(SIGNAL)), summary]
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_further_change_comes_live_as_in_a_scan(command, tmp_path):
    model = phasewatch.train(noise(3000), rate=250, baseline=(0, None))
    model.save(tmp_path / "model.msgpack")
    values = (noise(4000, seed=1) + np.repeat([0, 15, 90, 0], 1000)).round(3)
    done = subprocess.run([*command, "--once"], input=as_text(values), capture_output=True)
    alarms = phasewatch.scan(model, values, rate=250).alarms
    assert [alarm.replaced_by for alarm in alarms] == ["", "changed", "", ""]
    assert events(done.stdout)[:-1] == [alarm.as_dict() for alarm in alarms]


def test_without_once_the_end_of_standard_input_is_no_data_and_ends_the_run(command):
    done = subprocess.run(command, input=b"1\n2\n", capture_output=True, check=True)
    assert [event.get("condition") for event in events(done.stdout)] == ["no_data", None]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_summary(command, number):
    with subprocess.Popen(command, **PIPES) as process:
        process.stdin.write(b"1\n" + b"nan\n" * 799)
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["condition"] == "no_data"
        process.send_signal(number)
        assert process.wait() == 0
        assert events(process.stdout.read())[-1]["samples"] == 800
        assert process.stderr.read() == b""


def test_a_closed_pipe_gives_no_traceback(command):
    with subprocess.Popen(command, **PIPES) as process:
        process.stdout.close()
        (line,) = process.communicate(b"1\n2\n")[1].splitlines()
        assert (b"still watching" in line, process.returncode) == (True, 0)


@pytest.mark.parametrize(
    ("options", "data", "remedy"),
    [
        ([], wire(np.zeros((9, 3))), "--channel"),
        (["--channel", "4"], b"1,2\n3,4\n", "index from 0"),
        (["--protocol", "framed"], b"1\n2\n", "--protocol text"),
        (["--rate", "0"], b"", "samples per second"),
        (["--protocol", "morse"], b"", "--help"),
    ],
    ids=["width", "channel", "protocol", "rate", "usage"],
)
def test_bad_input_gets_one_line_that_names_the_remedy(command, options, data, remedy):
    done = subprocess.run([*command, *options], input=data, capture_output=True)
    (line,) = done.stderr.decode().splitlines()
    assert remedy in line
    assert (done.returncode, done.stdout) == (2, b"")


def test_a_channels_name_cannot_carry_a_terminal_escape():
    line = describe(Alarm("raised", "changed", 250, 1.0, ("attractor",), ("\x1b[2J\nECG",)))
    assert line.isprintable()
    assert "ECG" in line
