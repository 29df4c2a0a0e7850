"""Prints every speed and footprint figure as a Markdown table. Run it on an idle machine."""

import argparse
import logging
import tempfile
from pathlib import Path

import phasewatch
from benchmarks.datasets import data_path
from benchmarks.speed import arm, bundle, kernel, rivals, training

PARTS = ("peers", "kernel", "bundle", "training", "arm")

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("--only", choices=PARTS, action="append", help="just this part")
chosen = parser.parse_args().only or PARTS
logging.disable(logging.WARNING)
recording = phasewatch.read(data_path("cudb/cu01"))
model, ecg = phasewatch.train(recording, baseline=(0, 107)), recording.values[:, 0]
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    parts = {
        "peers": lambda: rivals.rows(ecg, folder),
        "kernel": lambda: kernel.rows(model, ecg, folder),
        "bundle": lambda: bundle.rows(model, ecg, folder),
        "training": lambda: training.rows(folder),
        "arm": lambda: arm.rows(model, ecg, folder),
    }
    print("| Measure | Result | Target |\n|---|---|---|")
    for part in chosen:
        for row in parts[part]():
            print(f"| {' | '.join(row)} |", flush=True)
