"""Tan et al.: Chua's circuit against its surrogates, and fibrillation in cudb."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import f1_score, matthews_corrcoef

import phasewatch
from benchmarks import onset as protocol_a
from benchmarks.datasets import vf_onsets
from benchmarks.papers.moving import (
    WINDOW,
    detection_scores,
    moving_statistics,
    paper_alarm,
    preemption,
)
from phasewatch.arrays import Flags, Reals, restored
from phasewatch.dynamics.delays import embed, information_delay
from phasewatch.reports.plots import new_figure, save_figure
from phasewatch.scanning.episodes import episodes
from phasewatch.scanning.tracing import trace
from phasewatch_sim.patient import synthetic_ecg
from phasewatch_sim.systems import chua

SEEDS = range(20)
_CHUA_PERIOD = 57  # Samples, before any are dropped.


def experiments() -> Iterator[tuple[str, str, str]]:
    for every in (1, 4, 8, 12):
        runs = Parallel(n_jobs=-1)(delayed(_chua_scores)(seed, every) for seed in SEEDS)
        medians = {name: np.median([run[name] for run in runs], axis=0) for name in runs[0]}
        yield (
            f"Chua against surrogates, {_CHUA_PERIOD / every:.0f} points a period: MCC (F1)",
            "beats the moving statistics" if every == 1 else "holds down to 7 points",
            ", ".join(f"{name} {mcc:.2f} ({f1:.2f})" for name, (mcc, f1) in medians.items()),
        )
    results, scores = defaultdict(list), defaultdict(list)
    onsets = vf_onsets()
    alarms = Parallel(n_jobs=-1)(delayed(_cudb_alarms)(*job) for job in onsets.items())
    for (record, onset), found in zip(onsets.items(), alarms, strict=True):
        at = round(onset * 250)
        for name, on in found.items():
            edges = np.flatnonzero(np.diff(on, prepend=False, append=False)) / 250
            spans = list(zip(edges[::2], edges[1::2], strict=True))
            results[name].append(protocol_a.judge(record.name, spans, onset))
            around, before = on[at - 1250 : at + 1250], on[at - 1250 : at]
            scores[name].append([*detection_scores(around), *preemption(before)])
    for name in results:
        p, weighted, streak, share = np.mean(scores[name], axis=0)
        yield (
            f"cudb, {name}",
            "25 of 29 by 5 s; false alarms not given" if name == "surprise" else "below surprise",
            f"{protocol_a.summary(results[name]).partition('; missed')[0]}; p {p:.2f}, "
            f"pH {weighted:.2f}; in the 5 s before onset, streak {streak / 250:.1f} s, "
            f"on {share:.0%}",
        )


def figure(path: Path) -> None:
    values = synthetic_ecg(seconds=130, fibrillation_at=124)
    recording = phasewatch.Recording.from_array(values, rate=250)
    model = phasewatch.train(recording, preset="ecg", baseline=(0, 118), detectors=["attractor"])
    parameters, found = model.content["detectors"][0]["parameters"], trace(model, values)
    nodes = restored(parameters["nodes"]).reshape(-1, len(parameters["lags"]))
    picture = new_figure(8, 3)
    axes = picture.subplot_mosaic("ab;ac", width_ratios=[1, 2])
    axes["a"].scatter(nodes[:, 0], nodes[:, 1], s=2, label="nodes")
    late = embed(found.frames[:, 0], parameters["lags"])[-200:]
    axes["a"].plot(*late.T[:2], color="tab:red", linewidth=0.7, label="fibrillation")
    axes["a"].legend()
    seconds, shown = found.samples / 250, found.samples > 119 * 250
    axes["b"].plot(seconds[shown], found.frames[shown, 0], linewidth=0.7)
    axes["b"].set(ylabel="synthetic ECG")
    axes["c"].plot(seconds[shown], found.statistics[0]["surprise"][shown], linewidth=0.7)
    axes["c"].set(ylabel="surprise", xlabel="seconds")
    save_figure(picture, path, dpi=80)


def _alarms(
    recording: phasewatch.Recording, end: int, memory: float, preset: str
) -> dict[str, Flags]:
    """Whether each method is in alarm at each sample, all by the paper's rule."""
    model = phasewatch.train(
        recording,
        preset=preset,
        baseline=(0, end / recording.rate),
        detectors=["attractor"],
        thresholds="paper",
        settings={"changed.smoothing": memory / recording.rate},
    )
    found = {"surprise": np.zeros(recording.samples, dtype=bool)}
    length = recording.samples / recording.rate
    for start, stop in episodes(phasewatch.scan(model, recording).alarms, ["changed"], length):
        found["surprise"][round(start * recording.rate) : round(stop * recording.rate)] = True
    signal: Reals = recording.values[:, 0]
    for name, statistic in moving_statistics(signal, information_delay(signal[:end])).items():
        found[name] = paper_alarm(statistic, slice(WINDOW, end), memory)
    return found


def _chua_scores(seed: int, every: int) -> dict[str, tuple[float, float]]:
    simulation, end = chua(seed, alternations=10, every=every), 40_000 // every
    truth = np.zeros(len(simulation.values), dtype=bool)
    for start, stop in simulation.changes:
        truth[start:stop] = True
    recording = phasewatch.Recording.from_array(simulation.values, rate=1)
    return {
        name: (matthews_corrcoef(truth[end:], on[end:]), f1_score(truth[end:], on[end:]))
        for name, on in _alarms(recording, end, 100 / every, "generic").items()
    }


def _cudb_alarms(record: Path, onset: float) -> dict[str, Flags]:
    return _alarms(phasewatch.read(record), round(onset / 2 * 250), 250, "ecg")
