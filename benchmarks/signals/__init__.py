"""Protocol M: signals of every kind, with one set of defaults, beside the plainest rival."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import phasewatch
from benchmarks import plain
from benchmarks.machines import is_on
from benchmarks.signals import cases
from benchmarks.signals.measures import SUMMARIES, Tally, tally
from phasewatch_edge import Model

RIVALS: dict[str, tuple[str, plain.Rival]] = {
    "ucr": ("each new extreme", plain.new_extremes),
    "nab": ("each new extreme", plain.new_extremes),
    "servers": ("Mahalanobis distance", plain.mahalanobis),
    "hydraulic": ("a mean for each phase", plain.phase_means),
    "bearings": ("root mean square", plain.loudness),
    "sleepedf": ("line length", plain.line_length),
}


def train(case: cases.Case) -> Model:
    logging.disable(logging.WARNING)
    return phasewatch.train(case.baseline, rate=case.rate, baseline=(0, None), preset=case.preset)


def watch(model: Model, case: cases.Case) -> plain.Alarms:
    found = phasewatch.scan(model, case.watched, rate=case.rate, scores=True)
    changes = [alarm for alarm in found.alarms if alarm.condition == "changed"]
    on = is_on(changes, len(case.watched))
    raises = np.array([alarm.sample for alarm in changes if alarm.state == "raised"], int)
    severity = found.scores["changed"]
    return plain.Alarms(raises, on, int(severity.samples[severity.values.argmax()]))


def _judge(path: Path, rival: plain.Rival) -> tuple[Tally, Tally]:
    case = cases.load(path)
    ours, theirs = watch(train(case), case), rival(case.baseline, case.watched, case.rate)
    return tally(case, ours), tally(case, theirs)


def protocols() -> Iterator[tuple[str, str]]:
    for name, (title, rival) in RIVALS.items():
        paths, aside = cases.paths(name), cases.set_aside(name)
        results = Parallel(n_jobs=-1)(delayed(_judge)(path, rival) for path in paths)
        unseen = [one for path, one in zip(paths, results, strict=True) if path in aside]
        for part, pairs in {name: results, f"{name} set aside": unseen}.items():
            for method, tallies in zip(
                ("`changed`", title), zip(*pairs, strict=True), strict=False
            ):
                yield f"M, {part}, {method}", SUMMARIES[name](tallies)
