"""What can be tried of the installer without systemd running. `make vm` tries the rest."""

import os
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from phasewatch.bundling import write_bundle
from phasewatch_edge import load_model
from phasewatch_edge.commands.service.places import Places
from phasewatch_edge.commands.service.settings import Settings
from phasewatch_sim.ports.pty import PtyPort
from phasewatch_sim.replay import replaying
from tests import signals
from tests.streams import firmware

STOCK_PYTHON = [sys.executable, "-S", "-E"]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    write_bundle(load_model("ecg"), "x86_64", folder)
    return folder


def launch(*command, **environment):
    options = {"capture_output": True, "text": True, "stdin": subprocess.DEVNULL}
    return subprocess.run(command, timeout=60, env=os.environ | environment, **options)


def check(bundle, *options, **environment):
    done = launch(*STOCK_PYTHON, bundle, "--check-options", *options, **environment)
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("- --on-alarm /no/such/hook", "no program"),
        ("- --on-alarm 'sh /no/such.sh'", "cannot read"),
        ("- --player no-such-player", "no program"),
        ("- --player false", "status 1"),
        ("- --mqtt mqtt://localhost", "needs paho"),
        ("- --mqtt localhost", "not an address"),
        ("- --mqtt mqtts://localhost --mqtt-ca /no/such.crt", "cannot use"),
        ("- --bed 12", "shown nowhere"),
        ("- --web 99999", "not an address"),
        ("- --log /dev/null/log", "cannot keep the log"),
        ("- --rate 0", "outside"),
        ("- --rate 20", "60 Hz"),
        ("- --relearn-after 1h", "relearn"),
        ("tcp://localhost", "not an address"),
        ("/etc/passwd", "not a serial port"),
        ("/no/such/port --baud 0", "outside"),
        *(
            (f"/no/such/port --protocol {name}", "choose with --channel")
            for name in ("cyton", "chords", "olimex", "bitalino")
        ),
        ("/no/such/port --protocol cyton --channel 16", "no channel"),
    ],
)
def test_the_check_refuses_what_would_not_work(bundle, options, reason):
    status, error = check(bundle, *shlex.split(options))
    assert (status, error.count("\n"), reason in error) == (2, 1, True), error


def test_the_check_plays_a_sound_and_leaves_the_hook_unrun(bundle, tmp_path):
    outputs = ["--player", f"tee {tmp_path}/heard", "--on-alarm", f"touch {tmp_path}/paged"]
    status, said = check(bundle, "-", "--protocol", "cyton", "--channel", "12", *outputs)
    assert (status, "Did you hear" in said) == (0, True), said
    assert os.listdir(tmp_path) == ["heard"]


def test_the_check_refuses_a_hook_saved_with_windows_line_ends(bundle, tmp_path):
    (tmp_path / "hook").write_bytes(b"#!/bin/sh\r\ntrue\r\n")
    (tmp_path / "hook").chmod(0o755)
    assert "LF line ends" in check(bundle, "-", "--on-alarm", tmp_path / "hook")[1]


def test_the_check_asks_the_board_unless_a_service_is_watching_it(bundle, tmp_path):
    port = PtyPort(tmp_path / "port")
    with replaying(firmware(signals.ecg(), "olimex", speed=1, channels=signals.ECG), port):
        assert check(bundle, port.source, PHASEWATCH_BESIDE_SERVICE="1") == (0, "")
        assert "6 channels" in check(bundle, port.source)[1]
        assert check(bundle, port.source, "--channel", "0") == (0, "")


def test_a_port_of_the_page_that_is_taken_is_refused_unless_the_service_may_have_it(bundle):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ["-", "--web", str(taken.getsockname()[1])]
        assert "already in use" in check(bundle, *options)[1]
        assert check(bundle, *options, PHASEWATCH_BESIDE_SERVICE="1")[0] == 0


def test_the_installer_lays_out_a_unit_that_systemd_accepts(bundle, tmp_path, program):
    odd = 'a "b" $HOME 100% \\ ; c'
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/group").write_text("gpio:x:993:pi\nspider:x:5:\ni2c:x:994:\n")
    install = ["sh", bundle / "install.sh", "/dev/ttyUSB0", "--channel", odd]
    assert launch(*install, DESTDIR=str(tmp_path)).returncode == 0
    assert launch(*STOCK_PYTHON, tmp_path / "opt/phasewatch", "--self-test").returncode == 0
    unit = tmp_path / "etc/systemd/system/phasewatch.service"
    _, groups, _, line = Path(f"{unit}.d/source.conf").read_text().splitlines()
    assert shlex.split(line)[-1] == odd.replace("$", "$$").replace("%", "%%")
    assert groups == "SupplementaryGroups=gpio i2c"
    for path in (unit, bundle / "phasewatch.service"):
        done = launch(program("systemd-analyze"), "verify", path)
        assert (done.returncode, "phasewatch" in done.stderr) == (0, False), done.stderr


def test_the_uninstaller_removes_all_that_was_installed_and_nothing_else(bundle, tmp_path):
    for _ in range(2):
        launch("sh", bundle / "install.sh", "/dev/ttyUSB0", DESTDIR=str(tmp_path))
    own = tmp_path / "etc/systemd/system/phasewatch.service.d/override.conf"
    own.touch()
    assert (
        launch("sh", tmp_path / "opt/phasewatch/uninstall.sh", DESTDIR=str(tmp_path)).stderr == ""
    )
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [own]


@pytest.mark.parametrize("options", [["-"], ["/dev/ttyUSB0", "--once"], ["a\nb"], []])
def test_the_installer_refuses_what_no_service_can_do(bundle, options, tmp_path):
    done = launch("sh", bundle / "install.sh", *options, DESTDIR=str(tmp_path))
    assert (done.returncode, done.stderr.count("\n"), os.listdir(tmp_path)) == (2, 1, [])


@pytest.mark.parametrize("has_old", [False, True])
def test_a_replacement_that_is_interrupted_puts_every_file_back(bundle, has_old, tmp_path):
    def files():
        found = filter(Path.is_file, tmp_path.rglob("*"))
        return {path: path.read_bytes() for path in found}

    places = Places(str(tmp_path))
    if has_old:
        with places.staged(bundle), places.replacing(Settings(["old"], "https://a/b")):
            (places.home / "model.msgpack").write_text("the old model")
    before = files()
    with (
        pytest.raises(KeyboardInterrupt),
        places.staged(bundle),
        places.replacing(Settings(["new"])),
    ):
        raise KeyboardInterrupt
    assert files() == before


def test_armv6_is_refused_by_name_on_the_workstation_and_on_the_device(bundle, command):
    assert "Pi Zero 2 W" in command("bundle", "ecg", "--target", "armv6", "-o", "unused")[2]
    on_a_first_pi = (
        "import os, runpy, sys; os.uname = lambda: os.uname_result([*'abcd', 'armv6l']);"
        "runpy.run_path(sys.argv.pop(1))"
    )
    done = launch(*STOCK_PYTHON, "-c", on_a_first_pi, bundle, "install", "/dev/ttyUSB0")
    assert (done.returncode, "ARMv6" in done.stderr) == (2, True)


def test_settings_are_read_back_as_typed_and_the_phones_address_is_roots_alone(bundle, tmp_path):
    words = ["exec:a 'b c'", "--bed", 'x "100%" $HOME \\ %%', "--sound"]
    secret = "https://user:pw@ntfy.example/a$b%20c?x=1"
    for typed in (["--notify", secret], [f"--notify={secret}"], ["--notif", secret]):
        launch("sh", bundle / "install.sh", words[0], *typed, *words[1:], DESTDIR=str(tmp_path))
        assert Places(str(tmp_path)).settings() == Settings(words, secret)
        files = filter(Path.is_file, tmp_path.rglob("*"))
        modes = {one.stat().st_mode & 0o777 for one in files if b"ntfy.example" in one.read_bytes()}
        assert modes == {0o600}
