"""Each record, with a model that was fitted without it."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from joblib import Parallel, delayed

from benchmarks.datasets import data_path
from phasewatch.arrays import Reals
from phasewatch.recordings import read
from phasewatch.rhythm.beats.fitting import fit_beats
from phasewatch.rhythm.beats.scenes import make_scenes
from phasewatch.rhythm.beats.strips import Strip
from phasewatch.rhythm.content import rhythm_model
from phasewatch.rhythm.corpus import Record, read_records
from phasewatch.rhythm.examples import Examples, teaches
from phasewatch.rhythm.fitting import fit_fibrillation, gather
from phasewatch.rhythm.noise import Noise
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, episodes, first_on, merged
from phasewatch_edge import Alarm, Model
from phasewatch_edge.channels import Channel
from phasewatch_edge.channels.matching import match
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import CONDITIONS

FOLDS = 5
EXCUSED_SECONDS = 30.0

Alarms = dict[str, list[Episode]]


@dataclass(frozen=True)
class Case:
    record: Record
    model: Model

    def channels(self, *, every: bool) -> tuple[Reals, tuple[Channel, ...]]:
        """The first ECG lead and, if `every`, the auxiliary channels that `scan` would add."""
        recording = read(self.record.path)
        found = match(self.model.signal, recording.channels)
        count = len(found.columns) if every else 1
        return recording.values[:, found.columns[:count]], found.auxiliary[: count - 1]

    def runner(self, auxiliary: Sequence[Channel] = ()) -> Runner:
        return Runner(self.model, self.record.rate, auxiliary=auxiliary)

    def alarms(self, *, every: bool = False) -> Alarms:
        values, auxiliary = self.channels(every=every)
        return alarms_of(self.runner(auxiliary), values)


def alarms_of(runner: Runner, values: Reals) -> Alarms:
    found: list[Alarm] = runner.push(array("d", np.asarray(values, float).tobytes()))
    return {name: episodes(found, [name], len(values) / runner.rate) for name in CONDITIONS}


def false_raises(alarms: list[Episode], excuses: list[Episode]) -> list[float]:
    return [
        on
        for on, _ in merged(alarms, SAME_ALARM_SECONDS)
        if first_on(excuses, on - EXCUSED_SECONDS, on + EXCUSED_SECONDS) is None
    ]


def folds_of(records: Sequence[Record]) -> list[list[Record]]:
    ordered = sorted(records, key=lambda record: not teaches(record))
    return [ordered[fold::FOLDS] for fold in range(FOLDS)]


def held_out_cases() -> list[Case]:
    folds = folds_of(read_records(data_path("")))
    training_sets = Parallel(n_jobs=-1)(
        delayed(_training_set)(one, seed) for seed, one in enumerate(folds)
    )
    others = [training_sets[:fold] + training_sets[fold + 1 :] for fold in range(FOLDS)]
    models = Parallel(n_jobs=-1, max_nbytes=None)(delayed(_fit)(one) for one in others)
    cases = [Case(one, model) for fold, model in zip(folds, models, strict=True) for one in fold]
    return sorted(cases, key=lambda case: case.record.path)


def _training_set(records: list[Record], seed: int) -> tuple[list[Examples], list[Strip]]:
    noise = Noise(data_path(""), half=0)
    return gather(records, noise), make_scenes(records, noise, seed)


def _fit(training_sets: list[tuple[list[Examples], list[Strip]]]) -> Model:
    # Back in the order of the records, as `train-rhythm` has them.
    dealt = zip_longest(*(found for found, _ in training_sets))
    examples = [one for row in dealt for one in row if one is not None]
    scenes = [one for _, found in training_sets for one in found]
    return rhythm_model(fit_fibrillation(examples), fit_beats(scenes), [])
