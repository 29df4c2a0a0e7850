"""A bundle as a device runs it: start-up, memory, and load and latency on a live port."""

import contextlib
import json
import os
import pty
import shutil
import socket
import statistics
import subprocess
import sys
import time
import tty
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from benchmarks.memory import resident_kilobytes
from benchmarks.speed import Rows, rivals
from benchmarks.speed.training import child_seconds
from phasewatch.arrays import Reals
from phasewatch.bundling import write_bundle
from phasewatch_edge import Model, Monitor

_RATE = 250
_LIVE_SECONDS = 20
# As on a device: no site packages, so pyserial and msgpack are the bundle's.
_PYTHON = [sys.executable, "-S", "-E"]


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    bundle = folder / "bundle"
    size = write_bundle(model, "x86_64", bundle)
    yield "Bundle size", f"{size / 1000:.0f} KB", "2 MB"
    lines = [f"{value}\n".encode() for value in ecg.tolist()]
    # Five seconds of signal give both the attractor's first score and the rhythm's.
    ours = child_seconds(*_PYTHON, bundle, "-", "--once", given=b"".join(lines[:1250]), runs=11)
    river = child_seconds(
        rivals.PYTHON, "-c", "from river import drift; drift.ADWIN().update(0.0)", runs=5
    )
    yield (
        "Start to first score",
        f"{ours:.3f} s, {ours / river:.2f} of river's {river:.2f} s",
        "0.2",
    )
    onset = next(alarm.sample for alarm in Monitor(model).push(ecg) if alarm.condition == "changed")
    for label, start in (("calm", 0), ("in alarm", onset)):
        with _watching(bundle) as (process, port):
            _play(port, lines[start : start + 8 * _RATE])
            before = _cpu_seconds(process.pid)
            _play(port, lines[start + 8 * _RATE :][: _LIVE_SECONDS * _RATE])
            load = (_cpu_seconds(process.pid) - before) / _LIVE_SECONDS
            yield f"Load at 250 Hz, line by line on a pty, {label}", f"{load:.2%} of a core", "1 %"
            peak = _peak_megabytes(process.pid)
    yield "Peak memory", f"{peak:.1f} MB", "20 MB"
    deciding = next(alarm.sample for alarm in Monitor(model).push(ecg) if alarm.condition == "vf")
    delays = [_latency(bundle, lines[: deciding + 1], 60 + run) for run in range(15)]
    yield (
        "From the deciding sample to its event",
        f"median {1e3 * statistics.median(delays):.1f} ms, worst of 15 {1e3 * max(delays):.1f} ms",
        "20 ms",
    )
    yield "Peak memory with the page open", f"{_memory_with_page(bundle, lines):.1f} MB", "30 MB"


@contextlib.contextmanager
def _watching(bundle: Path, *options: str) -> Iterator[tuple["subprocess.Popen[bytes]", IO[bytes]]]:
    master, slave = pty.openpty()
    tty.setraw(slave)
    command = [*_PYTHON, str(bundle), os.ttyname(slave), "--json", *options]
    with (
        open(master, "wb", buffering=0) as port,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process,
    ):
        time.sleep(0.6)  # Opening the port discards what came before.
        port.write(b"\n")
        try:
            yield process, port
        finally:
            process.kill()
            os.close(slave)


def _play(port: IO[bytes], lines: list[bytes]) -> None:
    began = time.monotonic()
    for index, line in enumerate(lines):
        time.sleep(max(began + index / _RATE - time.monotonic(), 0))
        port.write(line)


def _latency(bundle: Path, lines: list[bytes], paced: int) -> float:
    """The last `paced` lines come in real time. Varying that moves the sample within a turn."""
    with _watching(bundle) as (process, port):
        assert process.stdout
        port.write(b"".join(lines[:-paced]))
        time.sleep(0.2)
        _play(port, lines[-paced:])
        sent = time.monotonic()
        while (event := json.loads(process.stdout.readline()))["condition"] != "vf":
            pass
        if event["sample"] != len(lines) - 1:
            sys.exit(f"the alarm came at sample {event['sample']}, not {len(lines) - 1}")
        return time.monotonic() - sent


def _memory_with_page(bundle: Path, lines: list[bytes]) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with _watching(bundle, "--web", address) as (process, port):
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            browser.new_page().goto(f"http://{address}/")
            _play(port, lines[: _LIVE_SECONDS * _RATE])
            return _peak_megabytes(process.pid)


def _cpu_seconds(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def _peak_megabytes(process: int) -> float:
    return resident_kilobytes(process, peak=True) / 1024
