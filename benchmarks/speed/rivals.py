"""The peers' costs, measured in their own environment."""

import json
import subprocess
import sys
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


def measure(name: str, values: Reals, folder: Path) -> dict[str, float]:
    """CPU seconds for a `sample` and to `start`, and the `peak` resident megabytes."""
    if not PYTHON.exists():
        sys.exit("the peers are not installed; run `make peers`")
    values.tofile(folder / "values")
    worker, channels = Path(__file__).with_name("rival_worker.py"), values.size // len(values)
    command = [str(word) for word in (PYTHON, "-P", worker, name, folder / "values", channels)]
    return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def rows(ecg: Reals, folder: Path) -> Rows:
    for name in _NAMES:
        found = measure(name, ecg, folder)
        yield (
            f"{name} on cu01",
            f"{1e6 * found['sample']:.3g} µs a sample; first result after {found['start']:.2f} s; "
            f"{found['peak']:.0f} MB",
            "",
        )
    for name in _CHEAP_NAMES:
        speed = 1 / measure(name, eeg().values, folder)["sample"] / eeg().rate
        yield f"{name} on each of 23 EEG channels", f"{speed:,.0f} times real time", ""
