"""Protocol M: signals of every kind, with one set of defaults, beside the plainest rival."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import phasewatch
from benchmarks.signals import cases
from benchmarks.signals.measures import SUMMARIES, Alarms, Tally, tally
from benchmarks.signals.rivals import RIVALS
from phasewatch_edge import Model

OURS = "`changed`"


def without(model: Model, detector: str) -> Model:
    kept = [entry for entry in model.content["detectors"] if entry["name"] != detector]
    return Model({**model.content, "detectors": kept})


def watch(model: Model, case: cases.Case) -> Alarms:
    found = phasewatch.scan(model, case.watched, rate=case.rate, scores=True)
    changes = [alarm for alarm in found.alarms if alarm.condition == "changed"]
    on = np.zeros(len(case.watched), bool)
    for alarm in changes:
        on[alarm.sample :] = alarm.state == "raised"
    raises = np.array([alarm.sample for alarm in changes if alarm.state == "raised"], int)
    severity = found.scores.get("changed")
    return Alarms(
        raises, on, int(severity.samples[severity.values.argmax()]) if severity else -1000
    )


def judge(name: str, path: Path, ablated: tuple[str, ...]) -> dict[str, Tally]:
    logging.disable(logging.WARNING)
    case, (rival, method) = cases.load(path), RIVALS[name]
    model = phasewatch.train(case.baseline, rate=case.rate, baseline=(0, None), preset=case.preset)
    alarms = {OURS: watch(model, case), rival: method(case)}
    if model.content["training"]["preset"] == "generic":
        alarms |= {f"without `{one}`": watch(without(model, one), case) for one in ablated}
    return {label: tally(case, found) for label, found in alarms.items()}


def protocols(ablated: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """With `ablated`, each of those default detectors is also taken out of the models in turn."""
    for name in cases.SETS:
        paths, aside = cases.paths(name), cases.set_aside(name)
        results = Parallel(n_jobs=-1)(delayed(judge)(name, path, ablated) for path in paths)
        for label in results[0]:
            yield f"M, {name}, {label}", SUMMARIES[name]([one[label] for one in results])
        unseen = [one for path, one in zip(paths, results, strict=True) if path in aside]
        for label in (OURS, RIVALS[name][0]) if aside else ():
            yield f"M, {name} set aside, {label}", SUMMARIES[name]([one[label] for one in unseen])
