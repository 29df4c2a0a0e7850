"""Feeds recordings to each emulated chip, and prints its cost and its agreement with the host."""

import argparse
import logging
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import phasewatch
from benchmarks import machines
from benchmarks.datasets import data_path, wfdb_records
from benchmarks.microcontroller import emulator
from phasewatch.arrays import Reals
from phasewatch.bundling.microcontroller import write_library
from phasewatch.compiler.targets import MICROCONTROLLERS
from phasewatch_edge import Model, Monitor, load_model

_CUDB_COUNTS_A_MILLIVOLT = 400
_COLUMNS = (
    "Model | Target | Events | Furthest from the host's, samples | Instructions a sample"
    " | In the worst second | Worst step | Stack, bytes | Flash, KB | RAM, KB"
)


def cases() -> Iterator[tuple[str, Model, list[Reals]]]:
    cudb = [
        np.round(phasewatch.read(path).values * _CUDB_COUNTS_A_MILLIVOLT)
        for path in wfdb_records("cudb")
    ]
    yield "Ready `ecg`, on all of `cudb`", load_model("ecg"), cudb
    trained = phasewatch.train(cudb[0], rate=250, preset="ecg", baseline=(0, 107))
    yield "`ecg` preset, on cu01", trained, cudb[:1]
    table = np.loadtxt(
        data_path("skab/valve1/1.csv"), delimiter=";", skiprows=1, usecols=range(1, 9)
    )
    pump = machines.train(table[: machines.SKAB_BASELINE])
    yield "`generic`, on a pump of `skab`", pump, [table[:, pump.signal.columns]]
    noise = np.random.default_rng(0).normal(size=20_000)
    cycle = np.sin(np.arange(len(noise)) / 20) + 0.1 * noise
    yield (
        "`generic`, on one noisy cycle",
        phasewatch.train(cycle[:10_000], rate=1),
        [cycle[10_000:]],
    )
    shaking = phasewatch.train(noise, rate=4000, preset="vibration", baseline=(0, 4))
    yield "`vibration`, on noise at 4 kHz", shaking, [np.concatenate([noise, 3 * noise])]


def row(model: Model, target: str, recordings: Sequence[Reals]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        kilobytes = np.ceil(np.divide(write_library(model, target, Path(folder)), 1000))
        example = emulator.build(Path(folder), is_measured=True)
        jobs = (delayed(_compare)(model, example, values) for values in recordings)
        events, apart, costs = zip(*Parallel(n_jobs=-1)(jobs), strict=True)
    samples, spent, worst, stack = np.vstack(costs).T
    means = spent.sum() / samples.sum(), np.max(spent / samples)
    figures = sum(events), max(apart), *means, worst.max(), stack.max(), *kilobytes
    return " | ".join(f"{figure:,.0f}" for figure in figures)


def _compare(model: Model, example: Path, values: Reals) -> tuple[int, float, list[list[int]]]:
    whole = values[: len(values) - len(values) % round(model.signal.rate)].astype(np.float32)
    expected = emulator.events_of(Monitor(model).push(whole))
    found = emulator.run(example, emulator.as_text(whole.astype(float)))
    return len(expected), emulator.furthest_apart(found.events, expected), found.costs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.microcontroller", description=__doc__
    )
    parser.add_argument(
        "--only", choices=MICROCONTROLLERS, action="append", help="just this target"
    )
    chosen = parser.parse_args().only or list(MICROCONTROLLERS)
    logging.disable(logging.WARNING)
    print(f"| {_COLUMNS} |\n|---|---|{'--:|' * 8}")
    for label, model, recordings in cases():
        for target in chosen:
            print(f"| {label} | `{target}` | {row(model, target, recordings)} |", flush=True)
