"""The time to train, and the size of the result."""

import resource
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.datasets import data_path
from benchmarks.speed import Rows
from phasewatch_edge.engine.state.change import NAMES


def child_seconds(*command: object, given: bytes = b"", runs: int = 3) -> float:
    """The median CPU time of a whole process."""
    spent = []
    for _ in range(runs):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            [str(word) for word in command], input=given, capture_output=True, check=True
        )
        spent.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return statistics.median(spent)


def rows(folder: Path) -> Rows:
    model = folder / "trained.msgpack"
    train = [sys.executable, "-m", "phasewatch", "train", data_path("nsrdb/x16265"), "-o", model]
    short = child_seconds(*train, "--baseline", "0:300")
    yield "`train` on 5 minutes of ECG, s", f"{short:.1f}", "5"
    long = child_seconds(*train, "--baseline", "0:3000", runs=1)
    yield "On 50 minutes, in times that", f"{long / short:.1f}", "12"
    yield "Its model, KB", f"{model.stat().st_size / 1024:.0f}", "256"
    every = child_seconds(*train, "--detectors", ",".join(NAMES), "--baseline", "0:300", runs=1)
    yield "All detectors on 5 minutes, s", f"{every:.1f}", ""
