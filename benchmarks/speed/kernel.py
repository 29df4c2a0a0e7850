"""The cost of a sample, against river's ADWIN."""

import statistics
import time
from array import array
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import phasewatch
from benchmarks.speed import Rows, rivals
from phasewatch.arrays import Reals
from phasewatch_edge import Model, Monitor

_ROUNDS, _RUNS = 15, 3
# One full read of a serial port, at two bytes a sample; and what a calm live link brings in a turn.
_FULL_BLOCK, _LIVE_BLOCK = 2048, 20


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    alone = Model({k: v for k, v in model.content.items() if k not in ("rhythm", "quality")})
    cases: dict[tuple[str, str], Callable[[], float]] = {}
    for name, chosen, target in (("`attractor`", alone, "0.5 ×"), ("`ecg` preset", model, "1.5 ×")):
        for block in (_FULL_BLOCK, _LIVE_BLOCK):
            label = f"{name}, a sample, in blocks of {block}"
            cases[label, target] = partial(sample_seconds, chosen, ecg, block)
    cases["`ecg` preset, `push` of one number", ""] = partial(sample_seconds, model, ecg, 1)
    noise = np.random.default_rng(0).normal(size=len(ecg))
    inputs = {"cu01": ecg, "noise": noise, "a flat line": ecg * 0, "far-off input": 1e3 * noise}
    for name, values in inputs.items():
        label = f"99.99th percentile of one sample, {name}"
        cases[label, "200 ×"] = partial(_slowest_step, model, values)
    # A shared machine's speed wanders, so ADWIN is timed afresh in every round.
    adwin, ours = [], []
    for _ in range(_ROUNDS):
        adwin.append(rivals.measure("ADWIN", ecg, folder)["sample"])
        ours.append([measure() for measure in cases.values()])
    yield "ADWIN, a sample, between our rounds", f"{1e6 * statistics.median(adwin):.3g} µs", ""
    for (label, target), seconds in zip(cases, np.transpose(ours), strict=True):
        ratio = np.median(seconds / adwin)
        yield label, f"{1e6 * np.median(seconds):.3g} µs, {ratio:.3g} × ADWIN", target
    eeg = rivals.eeg()
    seconds = sample_seconds(phasewatch.train(eeg, preset="eeg"), np.tile(eeg.values, (8, 1)), 88)
    yield "`eeg` preset, 23 channels at 256 Hz", f"{1 / seconds / 256:,.0f} × real time", "500 ×"


def sample_seconds(model: Model, values: Reals, block: int) -> float:
    pieces = [array("d", values[at : at + block].ravel()) for at in range(0, len(values), block)]
    pushed = pieces if block > 1 else values.tolist()
    runs = []
    for _ in range(_RUNS):
        push, began = Monitor(model).push, time.process_time()
        for piece in pushed:
            push(piece)
        runs.append((time.process_time() - began) / len(values))
    return statistics.median(runs)


def _slowest_step(model: Model, values: Reals) -> float:
    """Each sample's work is the same in every run, so its median leaves out interruptions."""
    runs = []
    for _ in range(_RUNS):
        push, times = Monitor(model).push, [time.perf_counter()]
        for value in values.tolist():
            push(value)
            times.append(time.perf_counter())
        runs.append(np.diff(times))
    return float(np.quantile(np.median(runs, axis=0), 0.9999))
