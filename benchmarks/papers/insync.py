"""The experiments of Iquebal et al. (arXiv:1701.00610), causally and through the kernel.

Every delay includes the decomposition's latency. "All charts" is the detector as shipped;
"InSync alone" watches only the paper's statistic.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import phasewatch
from benchmarks.datasets import data_path
from benchmarks.machines import changed
from benchmarks.relearning import NAB_BASELINE, NAB_FILE, NAB_WINDOWS
from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.dynamics.itd import decompose, extrema
from phasewatch.scanning.tracing import trace
from phasewatch_edge import Model
from phasewatch_sim import systems

Row = tuple[str, str, str]

SEEDS = range(1000, 1040)  # Defaults and QUIET_RUN_LENGTH were chosen on seeds below 200.
BASELINE, CHANGE, WINDOW = 7000, 10_000, 3000
QUIET_RUN_LENGTH = 1e6
PAPER_RUN_LENGTH = 370
CHARTS = {"all charts": "", "InSync alone": "insync,burst"}
LOGISTIC_ARL1 = {20: 1.23, 10: 1.32, 6.67: 1.46, 5: 1.88}
ARMA_ARL1 = {(2, 4, 6): 1.06, (1, 4, 6): 1.07, (1, 4, 5): 1.28}
# One less the paper's misses over its spikes (table IV).
SPIKE_SENSITIVITY = {0.05: 0.99, 0.1: 0.97, 0.2: 0.93}
SPIKE_BASELINE, SPIKE_RUN_LENGTH, SPIKE_TOLERANCE = 15_000, 1e5, 24
NAB_RUN_LENGTH = 1e4
NAB_SETTINGS = {
    "all charts": {},
    "InSync alone, the paper's levels": {"watch": "insync,burst", "levels": "2,3,4", "base": "3"},
    "falls of the trend alone, chosen knowing the labels": {"watch": "trend:below"},
}
NILE_BASELINE, NILE_FIRST_YEAR, NILE_CHANGE = 24, 1871, 28


def experiments() -> Iterator[Row]:
    for snr, arl1 in LOGISTIC_ARL1.items():
        runs = [systems.logistic(seed, snr_db=snr).values for seed in SEEDS]
        yield from _lasting_change(f"Logistic map at {snr} dB", runs, arl1)
    for after, arl1 in ARMA_ARL1.items():
        runs = [systems.arma(seed, after=after).values for seed in SEEDS]
        yield from _lasting_change(f"ARMA variances to {', '.join(map(str, after))}", runs, arl1)
    yield _nile()
    yield _survival()
    for noise, sensitivity in SPIKE_SENSITIVITY.items():
        for label, watch in (CHARTS | {"both thresholds alone": "burst,swing"}).items():
            name = f"Spikes in noise of {noise}, {label}"
            yield name, f"sensitivity {sensitivity}, on other data", _spikes(noise, watch)
    for label, settings in NAB_SETTINGS.items():
        yield f"NAB machine temperature, {label}", "4 of 4 windows, 1 false alarm", _nab(settings)


def _train(values: Reals, baseline: int, run_length: float | None, **settings: str) -> Model:
    return phasewatch.train(
        phasewatch.Recording.from_array(values[:baseline], rate=1.0),
        baseline=(0, baseline),
        detectors=["insync"],
        run_length=run_length,
        settings={f"insync.{name}": value for name, value in settings.items()},
    )


def _raises(on: Flags) -> Wholes:
    return np.flatnonzero(on[1:] & ~on[:-1]) + 1


def _latency(model: Model) -> int:
    return 2 * int(sum(model.content["detectors"][0]["parameters"]["waits"]))


def _lasting_change(name: str, runs: Sequence[Reals], arl1: float) -> Iterator[Row]:
    for label, watch in CHARTS.items():
        yield f"{name}, {label}: found", "not reported", _found(runs, watch)
        yield f"{name}, {label}: ARL1 at ARL0 370", f"{arl1}", _arl1(runs, watch)


def _found(runs: Sequence[Reals], watch: str) -> str:
    """Found means no alarm in the 3,000 unseen samples before the change, and one in the 3,000
    after it. Alarms at random, at whatever rate, would earn that in at most a quarter of runs.
    """
    delays, early = [], 0
    for values in runs:
        on = changed(
            _train(values, BASELINE, QUIET_RUN_LENGTH, watch=watch), values[: CHANGE + WINDOW]
        )
        if on[CHANGE - WINDOW : CHANGE].any():
            early += 1
        elif on[CHANGE:].any():
            delays.append(int(np.argmax(on[CHANGE:])))
    delay = f", median delay {np.median(delays):.0f} samples" if delays else ""
    return f"{len(delays)} of {len(runs)}{delay}; {early} with an early alarm"


def _arl1(runs: Sequence[Reals], watch: str) -> str:
    """The paper's 1 / (1 - beta): one over the share of changed samples that are in alarm."""
    on = np.array(
        [
            changed(_train(values, BASELINE, PAPER_RUN_LENGTH, watch=watch), values)
            for values in runs
        ]
    )
    before = on[:, BASELINE:CHANGE]
    arl0 = (~before).sum() / max(sum(len(_raises(run)) for run in before), 1)
    return (
        f"{1 / on[:, CHANGE:].mean():.2f}; before the change, ARL0 {arl0:.0f} "
        f"and {before.mean():.0%} of the time in alarm"
    )


def _survival() -> Row:
    rows = decompose(np.random.default_rng(SEEDS[0]).normal(size=400_000), 2)
    finer, coarser = rows[1:].sum(axis=0), rows[-1]
    before, after = extrema(finer, 0), extrema(coarser, 0)
    same_kind = (np.diff(finer)[after] * np.diff(coarser)[after] > 0).sum()
    ours = f"{same_kind / len(before):.2f} as the same kind, {len(after) / len(before):.2f} as any"
    return "An extremum of noise survives level 2", "0.24", ours


def _column(relative: str) -> Reals:
    return np.loadtxt(data_path(relative), delimiter=",", skiprows=1, usecols=1)


def _nile() -> Row:
    values = _column("nile/nile.csv")
    raised = _raises(changed(_train(values, NILE_BASELINE, PAPER_RUN_LENGTH), values))
    late = raised[raised >= NILE_CHANGE]
    found = f"raised in {NILE_FIRST_YEAR + late[0]}" if len(late) else "missed"
    name = "Nile, baseline 1871 to 1894, all charts"
    return name, "near 1898", f"{found}; {len(raised) - len(late)} early alarms"


def _spikes(noise: float, watch: str) -> str:
    """A hit is a raise from a spike's start to 24 samples after its end, both plus the latency."""
    hits, spikes, false, shares = 0, 0, 0, []
    for seed in SEEDS:
        run = systems.spikes(seed, noise=noise)
        model = _train(run.values, SPIKE_BASELINE, SPIKE_RUN_LENGTH, watch=watch)
        on = changed(model, run.values)
        raised = _raises(on)[:, None]
        starts, stops = np.transpose(run.changes) + _latency(model)
        within = (starts <= raised) & (raised < stops + SPIKE_TOLERANCE)
        hits, spikes = hits + within.any(axis=0).sum(), spikes + len(starts)
        false += (~within.any(axis=1) & (raised[:, 0] >= SPIKE_BASELINE)).sum()
        shares.append(on[SPIKE_BASELINE:].mean())
    return (
        f"sensitivity {hits / spikes:.2f}; {false / len(SEEDS):.1f} false alarms a run of "
        f"{spikes // len(SEEDS)} spikes, {np.mean(shares):.0%} of the time in alarm"
    )


def _nab(settings: dict[str, str]) -> str:
    """A window counts only if an alarm is raised inside it. Any other raise is false."""
    values = _column(NAB_FILE)
    on = changed(_train(values, NAB_BASELINE, NAB_RUN_LENGTH, **settings), values)
    raised = _raises(on)
    raised = raised[raised >= NAB_BASELINE]
    within = np.array([(first <= raised) & (raised <= last) for first, last in NAB_WINDOWS])
    return (
        f"{within.any(axis=1).sum()} of 4 windows, {(~within.any(axis=0)).sum()} false, "
        f"{on[NAB_BASELINE:].mean():.0%} of the time in alarm"
    )


def figure(path: Path) -> None:
    """The logistic map turning chaotic under noise, its InSync statistic, and the charts."""
    from matplotlib.figure import Figure

    values = systems.logistic(0, snr_db=20).values[: CHANGE + 1500]
    model = _train(values, BASELINE, QUIET_RUN_LENGTH)
    found, shown = trace(model, values), np.arange(CHANGE - 1500, len(values))
    drawing = Figure(figsize=(8, 5), layout="constrained")
    signal, statistic, charts = drawing.subplots(3, sharex=True)
    signal.plot(shown, values[shown], ".", markersize=1.5, color="0.3")
    signal.set(ylabel="signal", title="Logistic map at 20 dB: periodic, then chaotic")
    statistic.plot(shown, found.statistics[0]["insync"][shown], ".", markersize=3)
    statistic.set(ylabel="insync")
    charts.plot(shown, found.scores[shown, 0], color="C1", label="highest chart")
    charts.plot(shown, found.charts[0][0][shown], color="C0", label="CUSUM of insync")
    charts.axhline(1, color="C3", linewidth=1, label="threshold")
    charts.set(ylabel="score", xlabel="sample")
    charts.legend(loc="upper left", fontsize="small")
    for axes in (signal, statistic, charts):
        axes.axvline(CHANGE, color="black", linestyle=":", linewidth=1)
    drawing.savefig(path, dpi=90)
