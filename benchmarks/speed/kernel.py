"""The cost of a sample, against river's ADWIN."""

import time
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import phasewatch
from benchmarks.speed import Rows, rivals
from phasewatch.arrays import Reals
from phasewatch_edge import Model, Monitor
from phasewatch_edge.channels import Channel
from phasewatch_edge.engine.runner import Runner

_ROUNDS, _SLOWEST_ROUNDS, _RUNS = 31, 3, 3
# One full read of a serial port, at two bytes a sample.
_FULL_BLOCK = 2048
_SOUND_RATE = 48_000


def rows(model: Model, ecg: Reals, folder: Path) -> Rows:
    leads = np.column_stack([ecg, -0.7 * np.roll(ecg, 1), 0.5 * np.roll(ecg, 2)])
    noise = np.random.default_rng(0).normal(size=len(ecg))
    sound = np.random.default_rng(0).normal(size=10 * _SOUND_RATE)
    with rivals.adwin(ecg, folder) as adwin:

        def ratio(measure: Callable[[], float], rounds: int = _ROUNDS) -> float:
            return float(np.median([measure() / adwin() for _ in range(rounds)]))

        one_lead = partial(sample_seconds, model, ecg)
        yield "ADWIN, µs a sample", f"{1e6 * np.median([adwin() for _ in range(9)]):.2f}", ""
        yield "`ecg` preset on one lead, in times ADWIN", f"{ratio(one_lead):.2f}", "1.0"
        further = ratio(lambda: (sample_seconds(model, leads) - one_lead()) / 2)
        yield "Each further lead", f"{further:.2f}", "0.6"
        wave = np.sin(np.arange(50_000) / 20) + 0.1 * sound[:50_000]
        cycle = phasewatch.train(wave, rate=1, baseline=(0, 10_000))
        generic = ratio(partial(sample_seconds, cycle, wave), _SLOWEST_ROUNDS)
        yield "`generic` preset on one noisy cycle", f"{generic:.0f}", ""
        single = ratio(lambda: float(np.mean(_step_seconds(model, ecg))), _SLOWEST_ROUNDS)
        yield "`push` of one number", f"{single:.1f}", ""
        slowest = max(
            ratio(partial(_slowest_step, model, values), _SLOWEST_ROUNDS)
            for values in (ecg, noise, ecg * 0, 1e3 * noise)
        )
        yield (
            "The slowest step in 10,000, on ECG, noise, a flat line or far-off input",
            f"{slowest:.0f}",
            "200",
        )
    eeg = rivals.eeg()
    seconds = sample_seconds(phasewatch.train(eeg, preset="eeg"), np.tile(eeg.values, (8, 1)))
    yield (
        "`eeg` preset on 23 channels at 256 Hz, in times real time",
        f"{1 / seconds / 256:,.0f}",
        "500",
    )
    seconds = sample_seconds(phasewatch.train(sound, rate=_SOUND_RATE, baseline=(0, 5)), sound)
    yield "`vibration` preset at 48 kHz, % of a core", f"{100 * seconds * _SOUND_RATE:.1f}", "5"


def sample_seconds(model: Model, values: Reals) -> float:
    """Columns beyond the model's own are further leads."""
    width = values.size // len(values)
    leads: Sequence[Channel] = [Channel("II", "mV")] * (width - len(model.signal.channels))
    pieces = [
        array("d", values[at : at + _FULL_BLOCK].tobytes())
        for at in range(0, len(values), _FULL_BLOCK)
    ]
    push, began = Runner(model, auxiliary=leads).push, time.process_time()
    for piece in pieces:
        push(piece)
    return (time.process_time() - began) / len(values)


def _step_seconds(model: Model, values: Reals) -> Reals:
    push, times = Monitor(model).push, [time.perf_counter()]
    for value in values.tolist():
        push(value)
        times.append(time.perf_counter())
    return np.diff(times)


def _slowest_step(model: Model, values: Reals) -> float:
    """Each sample's work is the same in every run, so its median leaves out interruptions."""
    runs = [_step_seconds(model, values) for _ in range(_RUNS)]
    return float(np.quantile(np.median(runs, axis=0), 0.9999))
