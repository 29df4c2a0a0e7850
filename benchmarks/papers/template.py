"""The forecasting paper: slight changes of parameter in three chaotic systems."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import phasewatch
from phasewatch.reports.plots import new_figure, save_figure
from phasewatch.scanning.episodes import episodes, first_on
from phasewatch.scanning.tracing import trace
from phasewatch_sim.systems import SYSTEMS, henon

SEEDS = range(50)
# The paper's template is our whole baseline.
_CASES = (
    ("Hénon", "henon", 1000, "delay 10", {"delay": 1, "dimension": 2, "radius": 0.3}),
    ("Lorenz", "lorenz", 3000, "delay 72", {"delay": 12, "dimension": 3}),
    ("Šil'nikov", "silnikov", 3000, "at 6110, a delay of 310", {"delay": 3, "dimension": 3}),
)


def experiments() -> Iterator[tuple[str, str, str]]:
    for title, system, baseline, claim, printed in _CASES:
        literal = {**printed, "prediction": "constant", "neighbours": 256, "max_states": 3000}
        literal["watch"] = "error,failure"
        for label, settings in (("automatic", {}), ("the paper's predictor", literal)):
            runs = Parallel(n_jobs=-1)(
                delayed(_run)(system, seed, baseline, settings) for seed in SEEDS
            )
            delays, clean = np.array(runs).T
            median = f"{np.median(delays):.0f}" if np.isfinite(np.median(delays)) else "never"
            yield (
                f"{title}, {label}",
                f"{claim} (one run)",
                f"median delay {median}; {clean.mean():.0%} of {len(runs)} with no early alarm",
            )


def figure(path: Path) -> None:
    values = henon().values
    recording = phasewatch.Recording.from_array(values, rate=1)
    found = trace(phasewatch.train(recording, baseline=(0, 1000), detectors=["template"]), values)
    picture = new_figure(8, 3.4)
    series = {"Hénon x": values, "error": found.statistics[0]["error"], "score": found.scores}
    for axes, (name, line) in zip(picture.subplots(3, sharex=True), series.items(), strict=True):
        axes.plot(line, ".", markersize=1)
        axes.axvspan(2000, 3000, color="tab:red", alpha=0.1)
        axes.set(ylabel=name)
    save_figure(picture, path, dpi=80)


def _run(system: str, seed: int, baseline: int, settings: dict[str, object]) -> tuple[float, bool]:
    simulation = SYSTEMS[system](seed)
    start, stop = simulation.changes[0]
    recording = phasewatch.Recording.from_array(simulation.values, rate=1)
    named = {f"template.{name}": value for name, value in settings.items()}
    model = phasewatch.train(
        recording, baseline=(0, baseline), detectors=["template"], settings=named
    )
    on = episodes(phasewatch.scan(model, recording).alarms, ["changed"], recording.samples)
    hit = first_on(on, start, stop)
    return np.inf if hit is None else hit - start, first_on(on, baseline, start - 1) is None
