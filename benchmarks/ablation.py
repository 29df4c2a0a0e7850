"""What each detector of the `generic` default adds: it is taken out of the trained models."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed

import phasewatch
from benchmarks import machines, segments, signals
from benchmarks.signals import cases
from benchmarks.signals.measures import SUMMARIES, Tally, tally
from phasewatch import Model, Recording
from phasewatch.arrays import Reals
from phasewatch.training.presets import PRESETS
from phasewatch_sim.systems import SYSTEMS

LEFT_OUT = (None, *PRESETS["generic"].detectors)
_SYSTEMS, _SEEDS = ("henon", "lorenz", "silnikov", "rossler", "logistic"), range(4)


def without(model: Model, detector: str | None) -> Model:
    kept = [entry for entry in model.content["detectors"] if entry["name"] != detector]
    return Model({**model.content, "detectors": kept})


def protocols() -> Iterator[tuple[str, str]]:
    labels = [f"without `{one}`" if one else "whole" for one in LEFT_OUT]
    for name in ("ucr", "nab", "servers", "hydraulic"):
        results = Parallel(n_jobs=-1)(delayed(_tallies)(path) for path in cases.paths(name))
        for label, tallies in zip(labels, zip(*results, strict=True), strict=True):
            yield f"M, {name}, {label}", SUMMARIES[name](tallies)
    for name, changes in {"F": segments.cases(), "The papers' systems": _slight_changes()}.items():
        results = Parallel(n_jobs=-1)(delayed(_outcomes)(case) for case in changes)
        for label, outcomes in zip(labels, zip(*results, strict=True), strict=True):
            yield f"{name}, {label}", segments.summary(outcomes).partition("; early:")[0]
    for label, detector in zip(labels, LEFT_OUT, strict=True):
        method = partial(_marker, detector=detector)
        yield f"I, skab, {label}", machines.skab(method, machines.skab_runs())
        yield f"I, tep, {label}", machines.tep(method).partition(";")[0]


def _tallies(path: Path) -> list[Tally]:
    model = signals.train(case := cases.load(path))
    return [tally(case, signals.watch(without(model, one), case)) for one in LEFT_OUT]


def _slight_changes() -> Iterator[segments.Case]:
    """By the rule of protocol F."""
    for name in _SYSTEMS:
        for simulation in map(SYSTEMS[name], _SEEDS):
            start, stop = simulation.changes[0]
            recording = Recording.from_array(simulation.values[:stop], rate=1)
            yield segments.Case(name, recording, int(segments.BASELINE_SHARE * start), start)


def _outcomes(case: segments.Case) -> list[segments.Outcome]:
    logging.disable(logging.WARNING)
    model = phasewatch.train(case.recording, baseline=(0, case.baseline_end))
    alarms = (segments.changed(without(model, one), case.recording) for one in LEFT_OUT)
    return [segments.judge(case, one) for one in alarms]


def _marker(baseline: Reals, detector: str | None) -> machines.Marker:
    return machines.marker(without(machines.train(baseline), detector))
