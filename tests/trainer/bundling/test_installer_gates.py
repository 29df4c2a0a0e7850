"""The installer's refusals, against a stand-in for systemd that runs the real monitor."""

import os
import shlex
import socket
import subprocess
import sys
import time
from argparse import ArgumentParser
from contextlib import ExitStack

import numpy as np
import pytest

from phasewatch.bundling import write_bundle
from phasewatch_edge import InputError, load_model
from phasewatch_edge.commands import run
from phasewatch_edge.commands.service import install, systemctl, trial
from phasewatch_edge.commands.service.places import Places
from tests import signals
from tests.bedside import Board
from tests.broker import free_port
from tests.processes import running, wait_until


class Systemd:
    """Answers `systemctl` as far as the installer uses it. Its status text says nothing."""

    def __init__(self, root, stack):
        self.places, self.root, self.stack = Places(str(root)), root, stack
        self.monitor, self.starts = None, 0
        self.listener = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.listener.bind(f"\0{root}"[:100])

    def run(self, words):
        status, output = 0, ""
        if words[0] == "show":
            is_up = self.monitor and self.monitor.poll() is None
            output = f"ActiveState={'active' if is_up else 'inactive'}\nInvocationID={self.starts}"
        elif words[0] == "start":
            (command,) = self.commands(self.root / "trial.d/zz-trial.conf", self.places.fresh)[1:]
            beside = {"PHASEWATCH_BESIDE_SERVICE": "1"}
            status = subprocess.run(command, env=os.environ | beside).returncode
        elif words in (("stop", systemctl.SERVICE), ("restart", systemctl.SERVICE)):
            self.switch(is_on=words[0] == "restart")
        return subprocess.CompletedProcess(words, status, output, "")

    def switch(self, is_on):
        if self.monitor:
            self.monitor.kill()
            self.monitor.wait()
        systemctl.STATE_FILE.unlink(missing_ok=True)
        if is_on:
            (command,) = self.commands(self.places.options, self.places.home)
            told = {"NOTIFY_SOCKET": f"@{self.root}"[:100], "RUNTIME_DIRECTORY": str(self.root)}
            self.monitor = self.stack.enter_context(running(*command, env=os.environ | told))
            self.starts += 1
            wait_until(lambda: systemctl.STATE_FILE.exists() or self.monitor.poll() is not None)

    @staticmethod
    def commands(settings, home):
        lines = [one for one in settings.read_text().splitlines() if one.startswith("ExecStart=/")]
        return [[sys.executable, "-S", home, *shlex.split(line)[2:]] for line in lines]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    write_bundle(load_model("ecg"), "x86_64", folder)
    return folder


@pytest.fixture
def machine(bundle, tmp_path, monkeypatch):
    (tmp_path / "mounts").write_text("/dev/mmcblk0p2 / ext4 rw 0 0\n")
    with ExitStack() as stack:
        systemd, board = Systemd(tmp_path, stack), Board(tmp_path / "port")
        stack.callback(board.close)
        stack.callback(os.umask, os.umask(0o022))
        for module, values in {
            install: {
                "Places": lambda _: systemd.places,
                "_add_user": lambda: None,
                "_SYSTEMD": tmp_path,
                "_LOCK": tmp_path / "lock",
                "_MOUNTS": tmp_path / "mounts",
                "_STEADY_SECONDS": 2,
                "_WAIT_FOR_KNOWN_BOARD": 4,
            },
            install.signal: {"signal": lambda *_: None},
            trial: {
                "_UNIT": tmp_path / "trial",
                "_SETTINGS": tmp_path / "trial.d",
                "_OUTPUT": tmp_path / "said",
            },
            systemctl: {"_run": systemd.run, "STATE_FILE": tmp_path / "state.json"},
            os: {"geteuid": lambda: 0, "sync": lambda: None},
        }.items():
            for name, value in values.items():
                monkeypatch.setattr(module, name, value)
        (tmp_path / "opt").mkdir()

        def installing(*words):
            run.add_options(parser := ArgumentParser())
            words = [*map(str, words)]
            install.install(str(bundle), parser.parse_args(words), words)

        systemd.board, systemd.install = board, installing
        board.play(signals.ecg(120, onset=None), 250, stated=True)
        yield systemd


def test_options_that_fail_their_trial_change_nothing(machine):
    with pytest.raises(InputError, match="nothing was changed"):
        machine.install(machine.board.path, "--on-alarm", "/no/such/hook")
    assert (machine.starts, machine.places.home.exists()) == (0, False)


def test_a_first_service_that_does_not_fit_its_board_is_taken_away(machine):
    machine.board.play(np.ones((30_000, 3)), 250, names="abc")
    with pytest.raises(InputError, match="the new service said"):
        machine.install(machine.board.path)
    assert not machine.places.home.exists()


def test_an_upgrade_that_loses_the_board_or_an_output_is_undone(machine, tmp_path):
    machine.install(machine.board.path)
    options = machine.places.options.read_text()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words in ([tmp_path / "absent"], [machine.board.path, "--web", taken.getsockname()[1]]):
            with pytest.raises(InputError, match="the new service said"):
                machine.install(*words)
            assert machine.places.options.read_text() == options
            time.sleep(1)
            assert systemctl.service_state().has_samples


def test_a_source_that_may_take_minutes_is_not_expected_at_once(machine, monkeypatch, caplog):
    monkeypatch.setattr(install, "try_out", lambda *_, **__: None)
    monkeypatch.setattr(install, "_WAIT_FOR_ANY", 0.5)
    machine.install(machine.board.path)
    machine.install(f"mqtt://127.0.0.1:{free_port()}/plant/#")
    assert "NOT WATCHING" in caplog.text


def test_a_first_service_that_stops_is_taken_away(machine, monkeypatch):
    def crash(is_on):
        switch(is_on)
        machine.monitor.kill()

    switch = machine.switch
    monkeypatch.setattr(machine, "switch", crash)
    with pytest.raises(InputError, match="the new service stopped"):
        machine.install(machine.board.path)
    assert not machine.places.home.exists()


def test_an_overlay_root_is_refused_with_the_reason(machine, tmp_path):
    with (tmp_path / "mounts").open("a") as mounts:
        mounts.write("overlayroot / overlay rw,lowerdir=/media/root-ro 0 0\n")
    with pytest.raises(InputError, match=r"overlay.*vanish.*raspi-config"):
        machine.install(machine.board.path)
    assert not machine.places.unit.exists()
