"""Real outlets. LSL's discovery broadcasts, so all of it runs in a network of its own."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from phasewatch.bundling import write_bundle
from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel
from tests import signals
from tests.edge.sensors.monitors import has_ended, monitoring
from tests.processes import PHASEWATCH, running, wait_until

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
NAME = """Ann's "bed" 1"""
HEART = NAME, 250, "float32", [("Resp", ""), ("ECG", "microvolts")], "a"
VALUES = np.column_stack([np.ones(len(signals.SIGNAL)), np.rint(1000 * signals.SIGNAL)])


@pytest.fixture
def inside(program):
    """The words that run a command in that network."""
    ip = program("ip")
    setup = f"{ip} link set lo up multicast on && {ip} route add default dev lo && echo up && cat"
    with running(program("unshare"), "-rn", "sh", "-c", setup, **PIPES) as holder:
        if not holder.stdout.readline():
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
                "network namespaces are not allowed here"
            )
        yield program("nsenter"), "-t", holder.pid, "-U", "-n", "--preserve-credentials"


@contextmanager
def outlets(inside, *streams):
    script = Path(__file__).with_name("outlet.py")
    with running(*inside, sys.executable, script, json.dumps(streams), **PIPES) as process:
        assert process.stdout.readline() == "ready\n"
        yield process


def push(outlet, rows):
    """In chunks of 10, whose stamps are up to 12 ms off."""
    delays = np.random.default_rng(0).uniform(-0.012, 0.012, len(VALUES))
    stamps = 5000 + rows / 250 + delays[rows // 10]
    print(json.dumps([VALUES[rows].tolist(), stamps.tolist()]), file=outlet.stdin, flush=True)


def test_a_bundle_goes_from_an_outlet_that_dies_and_returns_to_an_alarm(inside, tmp_path):
    write_bundle(load_model("ecg"), "x86_64", tmp_path / "bundle")
    command = *inside, sys.executable, "-E", tmp_path / "bundle", f"lsl:{NAME}"
    with monitoring(tmp_path, *command) as monitor:
        with outlets(inside, HEART) as outlet:
            push(outlet, np.arange(len(VALUES)))
            wait_until(lambda: monitor.is_on("vf"))
        wait_until(lambda: monitor.is_on("no_data"))
        monitor.says("outlet has closed")
        with outlets(inside, HEART) as outlet:
            push(outlet, np.arange(5000))
            wait_until(lambda: not monitor.is_on("no_data") and not monitor.is_on("vf"))
            child = monitor.child()
            monitor.process.kill()
            wait_until(lambda: has_ended(child), 10)
    assert f"Found lsl:{NAME}@" in monitor.errors()


def test_record_keeps_names_units_and_a_dropout_and_says_why_it_refuses_a_stream(inside, tmp_path):
    one = [("x", "")]
    others = [("Marks", 0, "string", one, "m"), ("Clicks", 0, "int32", one, "c")]
    others += [("Twin", 10, "int16", one, side) for side in ("left", "right")]
    causes = {
        "Marks": "holds text",
        "Clicks": "irregular",
        "Twin": "give one of 'Twin@left', 'Twin@right'",
        "Absent": "'Clicks', 'Marks', 'Twin@left'",
    }
    with outlets(inside, HEART, *others) as outlet, ExitStack() as stack:

        def record(name):
            options = "--once", "--seconds", 12, "-o", tmp_path / f"{name}.csv"
            command = *inside, *PHASEWATCH, "record", f"lsl:{name}", *options
            return stack.enter_context(running(*command, stderr=subprocess.PIPE, text=True))

        recorders = {name: record(name) for name in (NAME, *causes)}
        push(outlet, np.r_[:1500, 1600:3500])
        assert recorders[NAME].wait(60) == 0
        for name, cause in causes.items():
            assert recorders[name].wait(60) == 2
            assert cause in recorders[name].stderr.read().splitlines()[-1]
    saved = phasewatch.read(tmp_path / f"{NAME}.csv")
    assert (saved.rate, saved.channels) == (250, (Channel("Resp"), Channel("ECG", "microvolts")))
    missing = np.flatnonzero(np.isnan(saved.values[:, 1]))
    assert (missing[0], np.ptp(missing) + 1) == (1500, pytest.approx(100, abs=6))
    kept = np.delete(saved.values, missing, axis=0)
    np.testing.assert_array_equal(kept, VALUES[np.r_[:1500, 1600:3500]][: len(kept)])
