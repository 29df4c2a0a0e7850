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
    for label, options in (("`ecg` preset", []), ("all five", ["--detectors", ",".join(NAMES)])):
        short = child_seconds(*train, *options, "--baseline", "0:300")
        size = model.stat().st_size
        long = child_seconds(*train, *options, "--baseline", "0:3000")
        yield (
            f"`train`, {label}, on 5 and 50 minutes",
            f"{short:.1f} s, and {long / short:.1f} times that; models of "
            f"{size / 1024:.0f} and {model.stat().st_size / 1024:.0f} KB",
            "5 s; 12 times; 256 KB",
        )
