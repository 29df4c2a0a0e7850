"""The workstation's commands, in a Python stripped of what Windows lacks."""

import subprocess
import sys

import numpy as np

from tests import signals
from tests.processes import events_in, running, wait_until

STRIPPED = """
import os, select, signal, socket, subprocess, sys
# These have a branch of their own for Windows, which cannot be taken here.
import numpy, phasewatch_edge.link.sources.serial_port, phasewatch_edge.engine.loader as loader
loader.load_kernel()
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"]))
for module, names in {
    os: "openpty ttyname killpg setsid getuid uname pread set_blocking O_NONBLOCK O_NOCTTY",
    select: "poll epoll",
    signal: "SIGHUP SIGUSR1 SIGUSR2 SIGPIPE SIGALRM",
    socket: "AF_UNIX MSG_DONTWAIT",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
import phasewatch.cli, phasewatch.commands.demo
phasewatch.commands.demo._SPEED = 200
sys.exit(phasewatch.cli.main())
"""
PHASEWATCH = [sys.executable, "-c", STRIPPED]


def launch(*arguments):
    return subprocess.run([*PHASEWATCH, *arguments], capture_output=True, text=True, timeout=200)


def test_the_demo_uses_tcp():
    done = launch("demo")
    assert (done.returncode, "tcp://" in done.stdout) == (0, True), done.stderr


def test_run_watches_a_replay_over_tcp_with_the_page_and_a_hook(tmp_path):
    recording, heard = tmp_path / "patient.npy", tmp_path / "heard"
    np.save(recording, signals.ecg())
    replay = ["replay", recording, "--rate", 250, "--tcp", "127.0.0.1:0", "--speed", "max"]
    # It outstays the monitor, which then has to end it.
    hook = f"sh -c 'cat >>{heard}; exec sleep 60'"
    with running(*PHASEWATCH, *replay, stdout=subprocess.PIPE, text=True) as board:
        source = board.stdout.readline().strip()
        options = ["--once", "--json", "--web", "127.0.0.1:0", "--on-alarm", hook]
        done = launch("run", "ecg", source, *options)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert "vf" in {event.get("condition") for event in events_in(done.stdout)}
    wait_until(lambda: heard.exists() and '"vf"' in heard.read_text(), seconds=5)


def test_a_replay_on_a_serial_port_points_to_tcp(tmp_path):
    np.save(tmp_path / "patient.npy", signals.ecg())
    done = launch("replay", tmp_path / "patient.npy", "--rate", "250", "--link", tmp_path / "port")
    assert (done.returncode, "use --tcp" in done.stderr) == (2, True)
