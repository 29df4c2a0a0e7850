import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from tests.signals import SIGNAL, ecg_model

MAIN = "import sys; from phasewatch.cli import main; sys.exit(main())"
PHASEWATCH = [sys.executable, "-c", MAIN]
WITHOUT_NUMPY = [sys.executable, "-c", f"import sys; sys.modules['numpy'] = None; {MAIN}"]


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


@contextmanager
def replay(*arguments):
    command = [*PHASEWATCH, "replay", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "ecg.npy", SIGNAL)
    return [tmp_path / "ecg.npy", "--rate", "250"]


@pytest.mark.parametrize("option", ["--link", "--tcp"])
def test_run_prints_what_scan_prints_and_needs_no_numpy(option, recording, tmp_path):
    path = tmp_path / "model.msgpack"
    ecg_model().save(path)
    where = tmp_path / "port" if option == "--link" else "127.0.0.1:0"
    with replay(*recording, option, where, "--speed", "max") as (process, source):
        live = output(*WITHOUT_NUMPY, "run", path, source, "--json", "--once")
        assert process.wait() == 0
    assert live == output(*PHASEWATCH, "scan", path, *recording, "--json")
    assert {"vf", "changed"} <= {json.loads(line).get("condition") for line in live.splitlines()}


def test_sigterm_removes_the_link(recording, tmp_path):
    with replay(*recording, "--link", tmp_path / "port"):
        assert (tmp_path / "port").is_char_device()
    assert not (tmp_path / "port").is_symlink()


@pytest.mark.parametrize("speed", ["0", "nan", "fast"])
def test_an_impossible_speed_is_refused(speed, recording, tmp_path):
    command = [*PHASEWATCH, "replay", *recording, "--link", tmp_path / "port", "--speed", speed]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "or max" in done.stderr


@pytest.mark.parametrize(
    ("options", "leads"),
    [([], ["ECG", "V"]), (["--channel=PLETH", "--channel=II", "--heart-rate=20:100"], ["ECG"])],
)
def test_run_prints_what_scan_prints_with_an_icus_auxiliary_channels(
    options, leads, data, tmp_path
):
    record = data("challenge2015/a167l")
    with replay(record, "--link", tmp_path / "port", "--speed", "max") as (_, source):
        live = output(*WITHOUT_NUMPY, "run", "ecg", source, "--json", "--once", *options)
    assert live == output(*PHASEWATCH, "scan", "ecg", record, "--json", *options)
    events = [json.loads(line) for line in live.splitlines()]
    assert next(one for one in events if one.get("priority") == "high")["channels"] == leads
