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
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO

from benchmarks.speed import Rows
from benchmarks.speed.training import child_seconds
from benchmarks.usage import cpu_seconds, resident_kilobytes
from phasewatch.arrays import Reals
from phasewatch.bundling import write_bundle
from phasewatch_edge import Model, Monitor
from phasewatch_edge.channels import Channel
from phasewatch_sim.firmware import FramedFirmware, Playback

Reading = tuple["subprocess.Popen[bytes]", IO[bytes]]

_RATE = 250
_LIVE_SECONDS = 20
# As on a device: no site packages, so pyserial and msgpack are the bundle's.
_PYTHON = [sys.executable, "-S", "-E"]


# What any such monitor must load, and what any must do to answer within 20 ms.
_BARE_IMPORTS = """
import sys
sys.path[0] = sys.argv[1]
import argparse, ctypes, dataclasses, json, logging, msgpack, serial, threading
"""
_BARE_LOOP = """
import os, sys, time
port = os.open(sys.argv[1], os.O_RDONLY | os.O_NOCTTY)
while True:
    time.sleep(0.01)
    os.read(port, 4096)
"""


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    bundle = folder / "bundle"
    size = write_bundle(model, "x86_64", bundle)
    yield "Bundle, KB", f"{size / 1000:,.0f}", "2,000"
    lines = [f"{value}\n".encode() for value in ecg.tolist()]
    # Five seconds of signal give both the attractor's first score and the rhythm's.
    starts = [
        child_seconds(*_PYTHON, bundle, "-", "--once", given=b"".join(lines[:1250]), runs=1)
        / child_seconds(*_PYTHON, "-c", _BARE_IMPORTS, bundle, runs=1)
        for _ in range(21)
    ]
    yield (
        "Start to first score, in times the bare imports",
        f"{statistics.median(starts):.2f}",
        "2.0",
    )
    onset = next(alarm.sample for alarm in Monitor(model).push(ecg) if alarm.condition == "changed")
    for protocol, pieces in (("framed", _frames(ecg[onset:])), ("text", lines[onset:])):
        ours, bare, peak = _loads(bundle, pieces)
        yield (
            f"Live at 250 Hz on `{protocol}`, in times a loop that only sleeps 10 ms and reads",
            f"{ours / bare:.2f}",
            "3.0",
        )
        yield "That, in % of a core", f"{100 * ours:.2f}", ""
    yield "Peak memory, MB", f"{peak:.1f}", "20"
    deciding = next(alarm.sample for alarm in Monitor(model).push(ecg) if alarm.condition == "vf")
    delays = [_latency(bundle, lines[: deciding + 1], 60 + run) for run in range(15)]
    yield (
        "From the deciding sample to its event, median of 15, ms",
        f"{1e3 * statistics.median(delays):.1f}",
        "",
    )
    yield "The worst of those", f"{1e3 * max(delays):.1f}", "20"
    yield "Peak memory with the page open, MB", f"{_memory_with_page(bundle, lines):.1f}", "30"


class _AsTheSketch(Playback):
    """Five samples to a frame."""

    def pieces(self) -> Iterator[tuple[int, Reals]]:
        (block,) = self.blocks()
        return ((start, block[start : start + 5]) for start in range(0, len(block), 5))


def _frames(values: Reals) -> list[bytes]:
    """What a board sends after each sample: mostly nothing."""
    pieces = [b""] * (len(values) + 1)
    playback = _AsTheSketch(_RATE, (Channel("ECG", "mV"),), lambda: [values.reshape(-1, 1)])
    for packet in FramedFirmware(playback).packets():
        pieces[round(packet.due * _RATE)] += packet.data
    return pieces


def _loads(bundle: Path, lines: list[bytes]) -> tuple[float, float, float]:
    """Our share of a core and the bare loop's, fed the same bytes at once; and our megabytes."""
    with _watching(bundle) as (ours, port), _reading("-c", _BARE_LOOP) as (bare, other):
        _play(lines[: 8 * _RATE], port, other)
        before = cpu_seconds(ours.pid), cpu_seconds(bare.pid)
        _play(lines[8 * _RATE :][: _LIVE_SECONDS * _RATE], port, other)
        spent = cpu_seconds(ours.pid) - before[0], cpu_seconds(bare.pid) - before[1]
        return spent[0] / _LIVE_SECONDS, spent[1] / _LIVE_SECONDS, _peak_megabytes(ours.pid)


def _watching(bundle: Path, *options: str) -> "AbstractContextManager[Reading]":
    return _reading(str(bundle), "--json", *options)


@contextlib.contextmanager
def _reading(*arguments: str) -> "Iterator[Reading]":
    master, slave = pty.openpty()
    tty.setraw(slave)
    command = [*_PYTHON, *arguments, os.ttyname(slave)]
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


def _play(lines: list[bytes], *ports: IO[bytes]) -> None:
    began = time.monotonic()
    for index, line in enumerate(lines):
        time.sleep(max(began + index / _RATE - time.monotonic(), 0))
        for port in ports:
            port.write(line)


def _latency(bundle: Path, lines: list[bytes], paced: int) -> float:
    """The last `paced` lines come in real time. Varying that moves the sample within a turn."""
    with _watching(bundle, "--rate", str(_RATE)) as (process, port):
        assert process.stdout
        port.write(b"".join(lines[:-paced]))
        time.sleep(0.2)
        _play(lines[-paced:], port)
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
            _play(lines[: _LIVE_SECONDS * _RATE], port)
            return _peak_megabytes(process.pid)


def _peak_megabytes(process: int) -> float:
    return resident_kilobytes(process, peak=True) / 1024
