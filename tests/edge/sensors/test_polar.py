"""The real bleak, against a simulated strap."""

import contextlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import phasewatch
from phasewatch.bundling import write_bundle
from phasewatch_edge.link.sources import source_for
from phasewatch_edge.sensors.polar_protocol import BATTERY
from tests import signals
from tests.edge.sensors.monitors import has_ended, monitoring
from tests.edge.sensors.strap import BUS, OFF_SKIN, PACKET, BlueZ
from tests.processes import PHASEWATCH, running, wait_until

HEALTHY, FIBRILLATING = np.split(signals.ecg(40, onset=20, rate=130), 2)


@pytest.fixture
def bluez(program, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("bus")
    (folder / "bus.conf").write_text(BUS.format(folder / "socket"))
    command = program("dbus-daemon"), f"--config-file={folder}/bus.conf", "--print-address"
    with running(*command, stdout=subprocess.PIPE, text=True) as daemon:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address := daemon.stdout.readline().strip())
        yield (bluez := BlueZ(address))
        bluez.close()


def new_id():
    """A monitor claims its strap on the whole computer, where other tests may be running."""
    return os.urandom(4).hex().upper()


def test_a_night_from_a_lost_strap_to_fibrillation(bluez, tmp_path):
    strap = bluez.add(new_id())
    with monitoring(tmp_path, *PHASEWATCH, "run", "ecg", "polar:") as monitor:
        wait_until(lambda: strap.is_streaming)
        monitor.says(f"polar:{strap.id}")
        strap.play(HEALTHY)
        strap.play(np.random.default_rng(0).normal(0, 0.01, 1300), OFF_SKIN)
        strap.play(HEALTHY)
        wait_until(lambda: monitor.states("lead_off") == ["raised", "cleared"])
        strap.notify(BATTERY, bytes([10]))
        monitor.says("battery is at 10 %")

        stranger = bluez.add(new_id())
        strap.leave()
        wait_until(lambda: monitor.is_on("no_data"))
        monitor.says("the strap has disconnected")
        wait_until(lambda: bluez.is_scanning)
        strap.is_near = True
        wait_until(lambda: strap.is_streaming)
        assert not stranger.is_connected

        # A child that is killed leaves the strap connected, and so unseen by a scan.
        os.kill(monitor.child(), signal.SIGKILL)
        strap.is_streaming = False
        wait_until(lambda: strap.is_streaming)
        strap.play(np.concatenate([HEALTHY, FIBRILLATING]))
        wait_until(lambda: monitor.is_on("vf"))
        assert not monitor.is_on("no_data")
        assert monitor.states("asystole") == []

        child = monitor.child()
        monitor.process.kill()
        wait_until(lambda: has_ended(child) and not strap.is_connected, 10)


def test_record_takes_the_strap_that_is_named_and_marks_its_lost_packets(bluez, tmp_path):
    _, strap = bluez.add(new_id()), bluez.add(new_id())
    strap.status = 6  # Already streaming.
    command = "record", f"polar:{strap.address.lower()}", "--seconds", 10, "-o", tmp_path / "a.csv"
    with running(*PHASEWATCH, *command) as recorder:
        wait_until(lambda: strap.is_streaming)
        assert "another phasewatch is using" in refusal(source_for(f"polar:{strap.id}"))
        strap.play(HEALTHY, lost=(3, 9, 10))
        assert recorder.wait(30) == 0
    assert not strap.is_connected
    saved = phasewatch.read(tmp_path / "a.csv")
    expected = np.rint(1000 * HEALTHY[:1300].ravel())
    expected[np.isin(np.arange(1300) // PACKET, (3, 9, 10))] = np.nan
    assert (saved.rate, saved.channels[0].unit) == (130, "uV")
    np.testing.assert_array_equal(saved.values[:, 0], expected)


def test_a_bundle_takes_a_strap_and_a_stopped_heart_is_not_lost_contact(bluez, tmp_path):
    strap = bluez.add(new_id())
    strap.battery = None
    write_bundle(signals.ecg_model(), "x86_64", tmp_path / "bundle")
    command = sys.executable, "-E", tmp_path / "bundle", f"polar:{strap.id.lower()}"
    with monitoring(tmp_path, *command) as monitor:
        wait_until(lambda: strap.is_streaming)
        strap.play(signals.patient("asystole", rate=130))
        wait_until(lambda: monitor.is_on("asystole"))
        assert monitor.states("lead_off") == []
        monitor.says("battery cannot be checked")
        monitor.says("the strap sends no ECG")
        wait_until(lambda: monitor.is_on("no_data"))


def refusal(source):
    """Why the source's next child ends."""
    source.open()
    with contextlib.closing(source), contextlib.suppress(EOFError):
        while True:
            source.read()
    return source.hint


def test_two_straps_are_refused_even_after_one_has_left(bluez):
    first, second, source = bluez.add(new_id()), bluez.add(new_id()), source_for("polar:")
    for _ in range(2):
        cause = refusal(source)
        assert "several straps" in cause
        assert first.id in cause
        assert second.id in cause
        second.is_near = False


def test_each_refusal_names_its_cause(bluez, monkeypatch, tmp_path):
    strap = bluez.add(new_id())
    name, strap.status = f"polar:{strap.id}", 13
    assert "in its charger" in refusal(source_for(name))
    strap.needs_pairing = True
    assert f"bluetoothctl pair {strap.address}" in refusal(source_for(name))
    bluez.is_stuck = True
    assert "cannot scan" in refusal(source_for(name))
    bluez.adapter = {"Powered": False}
    assert "Bluetooth is off" in refusal(source_for(name))
    bluez.adapter = None
    assert "no Bluetooth adapter" in refusal(source_for(name))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")
    assert "service is not running" in refusal(source_for(name))


@pytest.mark.parametrize(("source", "library"), [("polar:", "bleak"), ("lsl:EEG", "pylsl")])
def test_a_missing_library_is_named(source, library, command, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    status, _, errors = command("run", "ecg", source)
    assert status == 2
    assert f"pip install {library}" in errors
    assert "Raspberry Pi" in errors
