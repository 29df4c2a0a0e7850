"""The peers' costs, measured in their own environment."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import phasewatch
from benchmarks.datasets import data_path
from benchmarks.speed import Rows
from phasewatch.arrays import Reals

PYTHON = Path(__file__).parents[2] / ".venv-peers/bin/python"
_NAMES = ("ADWIN", "PageHinkley", "Focus", "HalfSpaceTrees", "stumpi", "ClaSP")
_CHEAP_NAMES = _NAMES[:3]


def eeg() -> phasewatch.Recording:
    return phasewatch.read(data_path("chbmit_clips/chb01_03_NonSeizure.edf"))


def _worker(*arguments: object) -> list[str]:
    if not PYTHON.exists():
        sys.exit("the peers are not installed; run `make peers`")
    worker = Path(__file__).with_name("rival_worker.py")
    return [str(word) for word in (PYTHON, "-P", worker, *arguments)]


@contextmanager
def _one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def adwin(values: Reals, folder: Path) -> Iterator[Callable[[], float]]:
    """Each core's speed wanders, so ADWIN is timed on ours, beside each of our runs."""
    values.tofile(folder / "values")
    command = _worker(folder / "values")
    with _one_core(), subprocess.Popen(command, stdin=-1, stdout=-1, bufsize=0) as worker:

        def seconds() -> float:
            assert worker.stdin
            assert worker.stdout
            worker.stdin.write(b"\n")
            return float(worker.stdout.readline())

        yield seconds


def measure(name: str, values: Reals, folder: Path) -> dict[str, float]:
    """CPU seconds for a `sample` and to `start`, and the `peak` resident megabytes."""
    values.tofile(folder / "values")
    command = _worker(name, folder / "values", values.size // len(values))
    return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def rows(ecg: Reals, folder: Path) -> Rows:
    for name in _NAMES:
        found = measure(name, ecg, folder)
        yield f"{name} on cu01, µs a sample", f"{1e6 * found['sample']:.3g}", ""
        yield f"{name}, seconds to its first result", f"{found['start']:.2f}", ""
        yield f"{name}, peak MB", f"{found['peak']:.0f}", ""
    for name in _CHEAP_NAMES:
        speed = 1 / measure(name, eeg().values, folder)["sample"] / eeg().rate
        yield f"{name} on each of 23 EEG channels, in times real time", f"{speed:,.0f}", ""
