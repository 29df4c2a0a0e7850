"""Programs as sources: the shipped examples against real libraries, and a sound card."""

import os
import runpy
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import smbus2
import soundfile

import phasewatch
from phasewatch_edge.link import sources
from phasewatch_edge.link.sources import audio, source_for
from phasewatch_edge.link.wire.lines import parse
from tests.broker import free_port
from tests.processes import PHASEWATCH, events_in, running, wait_until
from tests.watching import PUMP_RATE, pump_model, watch

EXAMPLES = Path(__file__).parents[4] / "examples"
MODBUS_SERVER = """
import sys
from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
registers = SimData(0, values=[int(sys.argv[2]), 2000], datatype=DataType.REGISTERS)
StartTcpServer(SimDevice(1, simdata=[registers]), address=("127.0.0.1", int(sys.argv[1])))
"""


def python(code):
    return "exec:" + shlex.join([sys.executable, "-c", code])


def is_running(number):
    status = Path(f"/proc/{number}/stat")
    try:
        return status.read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_modbus_example_raises_an_alarm_across_the_death_of_its_server(tmp_path):
    port = free_port()
    words = [sys.executable, str(EXAMPLES / "modbus.py"), "127.0.0.1", str(port), "0.01"]
    server = [sys.executable, "-c", MODBUS_SERVER, port]
    with watch(tmp_path, pump_model(), f"exec:{shlex.join(words)}", "--rate", PUMP_RATE) as monitor:
        monitor.until("no_data", "raised")
        with running(*server, 3000):
            monitor.until("no_data", "cleared")
            said = monitor.said
        monitor.until("no_data", "raised")
        assert "Connection" in monitor.said.removeprefix(said)
        assert "changed" not in [event["condition"] for event in monitor.events]
        with running(*server, 1500):
            assert monitor.until("changed", "raised")["channels"] == ["Flow"]


def test_the_i2c_example_prints_a_line_that_is_read(monkeypatch, capsys):
    """No bus can be had here, so only the chip's two bytes are stood in for."""
    monkeypatch.setattr(smbus2.SMBus, "open", lambda *_: None)
    monkeypatch.setattr(smbus2.SMBus, "read_i2c_block_data", lambda *_: [0xE7, 0x00])
    monkeypatch.setattr(time, "sleep", sys.exit)
    with pytest.raises(SystemExit):
        runpy.run_path(EXAMPLES / "i2c.py")
    line = parse(capsys.readouterr().out.strip().encode())
    assert (line.shape.labels, line.values) == (("Temperature (°C)",), (-25,))


def test_no_shell_reads_the_command(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = r"exec:printf '%s\n' 1 2 3 ; touch $HOME > made"
    assert command("record", source, "--once", "--rate", 1, "-o", "x.csv")[0] == 0
    assert os.listdir() == ["x.csv"]
    assert phasewatch.read("x.csv").values.ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("exec:", "is empty"),
        ("exec:echo 'a", "unclosed quote"),
        ("exec:no-such-program", "no program 'no-such-program'"),
        ("exec:false", "failed with status 1"),
        (python("raise OSError('no \\x1b[2Jbus')"), "OSError: no  [2Jbus"),
        (python("import os; os.abort()"), "ended by signal 6"),
        ("audio: --rate", "--rate from 2000"),
    ],
)
def test_a_program_that_gives_nothing_is_refused_with_its_cause(source, cause, command, tmp_path):
    options = [*source.split(), 5] if source.startswith("audio") else [source]
    status, _, errors = command("record", *options, "--once", "-o", tmp_path / "x.csv")
    assert status == 2
    assert cause in errors


def test_a_failing_program_is_started_once_a_second_and_said_once(tmp_path):
    starts = tmp_path / "starts"
    with watch(tmp_path, pump_model(), f"exec:sh -c 'date +%s.%N >> {starts}; exit 3'") as monitor:
        wait_until(lambda: starts.exists() and len(starts.read_text().split()) > 2)
        assert monitor.said.count("failed with status 3") == 1
    assert np.diff(np.loadtxt(starts)).max() > 0.9


def test_a_silent_program_gives_a_cause_and_ends_with_the_monitor_as_do_its_children(tmp_path):
    source = f"exec:sh -c 'trap \"\" TERM; sleep 99 & echo $$ $! > {tmp_path}/ids; wait'"
    with watch(tmp_path, pump_model(), source) as monitor:
        monitor.until("no_data", "raised")
        wait_until(lambda: "flushes each line" in monitor.said)
        numbers = (tmp_path / "ids").read_text().split()
        assert all(map(is_running, numbers))
    wait_until(lambda: not any(map(is_running, numbers)), 5)


def test_a_sound_card_is_read_through_arecord_as_its_file_is_scanned(
    program, tmp_path, monkeypatch
):
    """ALSA's own `file` device stands in for a microphone."""
    program("arecord")
    rate, rng = 8000, np.random.default_rng(1)
    sound = rng.normal(0, 0.02, 14 * rate)
    sound[10 * rate :] += 0.2 * np.sin(np.arange(4 * rate))
    counts = (sound * 32768).astype("<i2")
    soundfile.write(tmp_path / "x.wav", counts, rate)
    (tmp_path / "x.raw").write_bytes(counts.tobytes())
    (tmp_path / "alsa.conf").write_text(
        f'pcm.mic {{ type file slave.pcm.type null file /dev/null infile "{tmp_path}/x.raw" }}'
    )
    model = phasewatch.train(tmp_path / "x.wav", baseline=(0, 8))
    first = phasewatch.scan(model, tmp_path / "x.wav").alarms[0].as_dict()
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    with watch(tmp_path, model, "audio:mic") as monitor:
        assert monitor.until("changed", "raised") == first
    with open(tmp_path / "x.wav") as stream:
        piped = [*PHASEWATCH, "run", tmp_path / "model", "-", "--json", "--once"]
        assert events_in(subprocess.check_output(piped, stdin=stream))[0] == first


def test_a_sound_card_that_is_absent_or_has_no_program_is_named(
    program, command, tmp_path, monkeypatch
):
    program("arecord")
    words = "record", "audio:hw:99", "--once", "-o", tmp_path / "x.csv"
    assert "audio open error" in command(*words)[2]
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install alsa-utils" in command(*words)[2]


def test_arecord_s_stop_at_the_longest_file_is_a_gap_and_no_outage(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "x.wav", np.ones(100) / 2, 8000)
    (tmp_path / "arecord").write_text(f"#!/bin/sh\ncat {tmp_path}/x.wav")
    (tmp_path / "arecord").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(audio, "_LONGEST_FILE", 200)
    monkeypatch.setattr(sources.program, "_RESTART_SECONDS", 0)
    card, data = source_for("audio:"), b""
    card.open()
    while len(data) < 600:
        data += card.read()
    card.close()
    assert data.count(b"RIFF") == 3
