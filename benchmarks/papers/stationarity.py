"""Schreiber: the drifting baker map, and a night's breathing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import phasewatch
from benchmarks.datasets import data_path
from phasewatch.arrays import Reals
from phasewatch.dynamics.stationarity import Predictor, cross_prediction, stretches
from phasewatch.reports.plots import new_figure, save_figure
from phasewatch.reports.plots.stationarity import draw_map
from phasewatch_sim.systems import baker, running_standardised


def experiments() -> Iterator[tuple[str, str, str]]:
    errors = np.median(Parallel(n_jobs=-1)(delayed(_baker_map)(seed) for seed in range(20)), axis=0)
    own = np.diag(errors)
    yield (
        "Baker map, 40 segments",
        "at most 0.3 near, at least 0.8 far",
        f"diagonal {own.min():.2f} to {own.max():.2f}, median {np.median(own):.2f}; "
        f"segment 0 predicting 30, {errors[0, 30]:.2f}",
    )
    halves = (data_path(f"santa_fe_b/b{half}.txt") for half in (1, 2))
    chest = np.concatenate([phasewatch.read(half, rate=2).values[:, 1] for half in halves])
    errors = cross_prediction(running_standardised(chest, 50)[:, None], 850, Predictor())
    named = ", ".join(f"{one.name} {one.first}-{one.stop - 1}" for one in stretches(errors))
    yield (
        "Santa Fe B chest volume, 40 segments",
        "change near segment 15",
        f"sharpest division at segment {_sharpest_division(errors)}; stretches {named}",
    )


def figure(path: Path) -> None:
    errors, picture = _baker_map(0), new_figure(5.5, 4.4)
    draw_map(picture.subplots(), errors, stretches(errors), 1000)
    save_figure(picture, path, dpi=80)


def _baker_map(seed: int) -> Reals:
    return cross_prediction(baker(seed).values[:, None], 1000, Predictor())


def _sharpest_division(errors: Reals) -> int:
    """Where predicting across costs most, against predicting within the two parts."""
    cost = np.log(errors / np.diag(errors))

    def contrast(at: int) -> float:
        across = cost[:at, at:].mean() + cost[at:, :at].mean()
        return float(across - cost[:at, :at].mean() - cost[at:, at:].mean())

    return max(range(3, len(errors) - 2), key=contrast)
