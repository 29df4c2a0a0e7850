"""Prints the papers' figures beside ours, as a Markdown table."""

import argparse
import logging
from importlib import import_module
from pathlib import Path

METHODS = ("attractor", "template", "stationarity", "insync", "sde")

parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
parser.add_argument("--only", choices=METHODS, action="append", help="just this method")
parser.add_argument("--figures", type=Path, metavar="DIR", help="draw the docs' pictures instead")
arguments = parser.parse_args()
logging.disable(logging.WARNING)
if not arguments.figures:
    print("| Method | Experiment | Paper | phasewatch |\n|---|---|---|---|")
for method in arguments.only or METHODS:
    module = import_module(f"benchmarks.papers.{method}")
    if arguments.figures:
        module.figure(arguments.figures / f"{method}.png")
    else:
        for row in module.experiments():
            print(f"| `{method}` | {' | '.join(row)} |", flush=True)
