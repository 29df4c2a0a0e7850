"""Protocol I: the share of time that `changed` is on for a real pump and a simulated plant."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import phasewatch
from benchmarks.datasets import data_path
from phasewatch.arrays import Flags, Reals
from phasewatch_edge import Alarm, Model, Monitor

SKAB_BASELINE, TEP_ONSET = 400, 160
TEP_INVISIBLE = (3, 9, 15)
_PCA_VARIANCE, _PCA_CONFIDENCE = 0.9, 0.99

Marker = Callable[[Reals], Flags]  # Marks the rows of a run, from its start.
Method = Callable[[Reals], Marker]  # Learns from a baseline.


def changed(model: Model, values: Reals) -> Flags:
    return is_on(Monitor(model).push(values), len(values))


def is_on(alarms: Iterable[Alarm], samples: int) -> Flags:
    """Whether `changed` is on at each sample."""
    on = np.zeros(samples, dtype=bool)
    for alarm in alarms:
        if alarm.condition == "changed":
            on[alarm.sample :] = alarm.state == "raised"
    return on


def train(baseline: Reals) -> Model:
    return phasewatch.train(baseline, rate=1, baseline=(0, None))


def marker(model: Model) -> Marker:
    return lambda values: changed(model, values[:, model.signal.columns])


def ours(baseline: Reals) -> Marker:
    return marker(train(baseline))


def pca(statistic: str) -> Method:
    """Hotelling's T² within the main components, or Q beyond them, at the usual limits."""

    def fit(baseline: Reals) -> Marker:
        mean, deviation, count = baseline.mean(axis=0), baseline.std(axis=0), len(baseline)
        variances, axes = np.linalg.eigh(np.corrcoef(baseline.T))
        kept = int(np.searchsorted(np.cumsum(variances[::-1]), _PCA_VARIANCE * len(mean))) + 1
        kept = min(kept, len(mean) - 1)
        if statistic == "T²":
            weights = np.r_[np.zeros(len(mean) - kept), 1 / variances[-kept:]]
            limit = stats.f.ppf(_PCA_CONFIDENCE, kept, count - kept)
            limit *= kept * (count**2 - 1) / count / (count - kept)
        else:
            weights = np.r_[np.ones(len(mean) - kept), np.zeros(kept)]
            first, second = variances[:-kept].sum(), (variances[:-kept] ** 2).sum()
            limit = second / first * stats.chi2.ppf(_PCA_CONFIDENCE, first**2 / second)
        return lambda values: ((values - mean) / deviation @ axes) ** 2 @ weights > limit

    return fit


def skab_runs() -> list[Path]:
    return sorted(path for path in data_path("skab").glob("*/*.csv") if path.stem.isdigit())


def skab(method: Method, runs: list[Path]) -> str:
    pairs = Parallel(n_jobs=-1)(delayed(_skab_run)(method, path) for path in runs)
    on, faulty = (np.concatenate(part) for part in zip(*pairs, strict=True))
    f1 = 2 * (on & faulty).sum() / (on.sum() + faulty.sum())
    return f"F1 {f1:.3f}, falsely on {on[~faulty].mean():.1%}"


def _skab_run(method: Method, path: Path) -> tuple[Flags, Flags]:
    table = np.loadtxt(path, delimiter=";", skiprows=1, usecols=range(1, 10))
    on = method(table[:SKAB_BASELINE, :-1])(table[:, :-1])
    return on[SKAB_BASELINE:], table[SKAB_BASELINE:, -1] > 0


def tep(method: Method) -> str:
    mark = method(np.loadtxt(data_path("tep/d00.dat")).T)
    on = {int(path.name[1:3]): mark(np.loadtxt(path)) for path in data_path("tep").glob("*_te.dat")}
    healthy = on.pop(0)
    before = np.mean([run[:TEP_ONSET] for run in on.values()])
    after = {fault: on[fault][TEP_ONSET:].mean() for fault in sorted(on)}
    visible = np.mean([share for fault, share in after.items() if fault not in TEP_INVISIBLE])
    return (
        f"on {healthy.mean():.1%} of the healthy run, {before:.1%} before the faults, "
        f"{visible:.1%} in the visible faults; "
        + ", ".join(f"{fault}: {share:.0%}" for fault, share in after.items())
    )


def protocols() -> Iterator[tuple[str, str]]:
    for name, method in {"`changed`": ours, "PCA T²": pca("T²"), "PCA Q": pca("Q")}.items():
        yield f"I, skab, {name}", skab(method, skab_runs())
        yield f"I, tep, {name}", tep(method)
