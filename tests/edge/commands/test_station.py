import fcntl
import os
import signal
import socket
import subprocess
import uuid

import pytest

from phasewatch_edge.bedside.sound.tones import burst_as_wav
from tests import signals
from tests.processes import PHASEWATCH, as_text, events_in, running

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture
def model(tmp_path):
    signals.ecg_model().save(tmp_path / "model")
    return tmp_path / "model"


@pytest.fixture
def systemd():
    """A real socket, and the environment that points a service to it."""
    name = uuid.uuid4().hex
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(60)
        yield listener, os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"}


def hear(listener, wanted):
    heard = [listener.recv(999).decode()]
    while wanted not in heard[-1]:
        heard.append(listener.recv(999).decode())
    return heard


def test_the_watchdog_is_fed_even_while_the_port_is_absent(model, systemd, tmp_path):
    listener, environment = systemd
    with running(*PHASEWATCH, "run", model, tmp_path / "port", env=environment, **PIPES) as monitor:
        assert hear(listener, "STATUS=ALARM: no_data")[0] == "READY=1"
        for _ in range(3):
            hear(listener, "WATCHDOG=1")
        monitor.terminate()
        hear(listener, "STOPPING=1")
        assert monitor.wait() == 0


def test_sighup_takes_a_good_model_and_refuses_a_bad_one(model, systemd):
    listener, environment = systemd
    values = signals.ecg()
    with running(
        *PHASEWATCH, "run", model, "-", "--json", "--once", env=environment, **PIPES
    ) as run:
        hear(listener, "READY=1")
        run.stdin.write(as_text(values[:5000]))
        model.write_bytes(model.read_bytes()[:-1])
        run.send_signal(signal.SIGHUP)
        assert b"keeping the old model" in run.stderr.readline()
        run.stdin.write(as_text(values[5000:10_000]))
        signals.ecg_model(("template",)).save(model)
        run.send_signal(signal.SIGHUP)
        assert b"new" in run.stderr.readline()
        events = events_in(run.communicate(as_text(values[10_000:]))[0])
    changed = next(event for event in events if event.get("condition") == "changed")
    assert changed["detectors"] == ["template"]
    assert signals.ONSET < changed["seconds"] < signals.ONSET + 10
    assert events[-1] == {"event": "summary", "samples": len(values), "missing": 0}


@pytest.mark.parametrize("trouble", ["closed", "blocked"])
def test_monitoring_goes_on_whatever_becomes_of_the_output(model, systemd, trouble):
    listener, environment = systemd
    read_end, write_end = os.pipe()
    if trouble == "closed":
        os.close(read_end)
    else:
        os.write(write_end, bytes(fcntl.fcntl(write_end, fcntl.F_GETPIPE_SZ)))
    streams = {"stdin": subprocess.PIPE, "stdout": write_end, "stderr": write_end}
    with running(*PHASEWATCH, "run", model, "-", env=environment, **streams) as monitor:
        hear(listener, "ALARM: no_data")
        monitor.stdin.write(as_text(signals.ecg(20, onset=10)))
        monitor.stdin.flush()
        hear(listener, "vf")
        assert monitor.poll() is None
    os.close(write_end)


def test_the_service_status_says_that_no_heart_was_seen_and_follows_an_acknowledgement(systemd):
    listener, environment = systemd
    with running(*PHASEWATCH, "run", "ecg", "-", env=environment, **PIPES) as monitor:
        monitor.stdin.write(as_text(signals.patient("asystole", 22, onset=0)[500:, 0]))
        monitor.stdin.flush()
        assert "electrodes" in hear(listener, "lead_off (no heartbeat has been seen yet")[-1]
        slow, healthy = signals.patient("bradycardia"), signals.patient("vf", onset=None)
        monitor.stdin.write(as_text(slow[:, 0]) + as_text(healthy[:, 0]))
        monitor.stdin.flush()
        hear(listener, "bradycardia (ended, not acknowledged)")
        monitor.send_signal(signal.SIGUSR1)
        assert "bradycardia" not in hear(listener, "STATUS=")[-1]


def test_in_a_service_a_source_that_does_not_fit_is_an_alarm_until_it_does(systemd):
    listener, environment = systemd
    with running(*PHASEWATCH, "run", "ecg", "-", env=environment, **PIPES) as monitor:
        monitor.stdin.write(b"1,2,3\n" * 20)
        monitor.stdin.flush()
        assert "ALARM: no_data" in hear(listener, "choose with --channel")[-1]
        monitor.stdin.write(as_text(signals.ecg(20, onset=10)))
        monitor.stdin.flush()
        assert "no_data" not in hear(listener, "vf")[-1]
        monitor.send_signal(signal.SIGUSR1)
        hear(listener, "vf (acknowledged)")


def test_in_a_service_a_file_that_is_no_port_is_an_alarm(systemd, model):
    listener, environment = systemd
    with running(*PHASEWATCH, "run", "ecg", model, env=environment, **PIPES):
        assert "ALARM: no_data" in hear(listener, "is not a serial port")[-1]


def test_a_service_that_cannot_start_sounds(systemd, tmp_path):
    command = [*PHASEWATCH, "run", tmp_path / "lost", "-", "--player", f"tee {tmp_path}/heard"]
    assert subprocess.run(command, env=systemd[1], capture_output=True).returncode == 2
    assert (tmp_path / "heard").read_bytes() == burst_as_wav("medium")
