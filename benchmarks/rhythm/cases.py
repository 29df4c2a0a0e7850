"""Each record, with a model that was fitted without it."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

from benchmarks.datasets import data_path
from phasewatch.arrays import Reals
from phasewatch.recordings import read
from phasewatch.rhythm.atria.fitting import fit_atria
from phasewatch.rhythm.atria.series import Series, read_series, series_of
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
_Fold = TypeVar("_Fold")


@dataclass(frozen=True)
class Case:
    record: Record
    model: Model

    @staticmethod
    def unlabelled(path: Path, model: Model) -> "Case":
        recording = read(path)
        return Case(Record(path, recording.rate, recording.samples / recording.rate), model)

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


class SeriesCase(NamedTuple):
    series: Series
    model: Model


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


def series_folds_of(folds: Sequence[Sequence[Record]]) -> list[list[Series]]:
    """A record's beats are held out together with its signal."""
    alone = read_series(data_path(""))
    return [[*alone[place::FOLDS], *series_of(fold)] for place, fold in enumerate(folds)]


def held_out_cases() -> tuple[list[Case], list[SeriesCase]]:
    folds = folds_of(read_records(data_path("")))
    series_folds = series_folds_of(folds)
    training_sets = Parallel(n_jobs=-1)(
        delayed(_training_set)(one, seed) for seed, one in enumerate(folds)
    )
    models = Parallel(n_jobs=-1, max_nbytes=None)(
        delayed(_fit)(_without(training_sets, fold), _without(series_folds, fold))
        for fold in range(FOLDS)
    )
    return paired(folds, series_folds, models)


def paired(
    folds: list[list[Record]], series_folds: list[list[Series]], models: list[Model]
) -> tuple[list[Case], list[SeriesCase]]:
    cases = [Case(one, models[fold]) for fold in range(FOLDS) for one in folds[fold]]
    series = [SeriesCase(one, models[fold]) for fold in range(FOLDS) for one in series_folds[fold]]
    return sorted(cases, key=lambda case: case.record.path), series


def _without(folds: list[_Fold], fold: int) -> list[_Fold]:
    return folds[:fold] + folds[fold + 1 :]


def _training_set(records: list[Record], seed: int) -> tuple[list[Examples], list[Strip]]:
    noise = Noise(data_path(""), half=0)
    return gather(records, noise), make_scenes(records, noise, seed)


def _fit(
    training_sets: list[tuple[list[Examples], list[Strip]]], series_folds: list[list[Series]]
) -> Model:
    # Back in the order of the records, as `train-rhythm` has them.
    dealt = zip_longest(*(found for found, _ in training_sets))
    examples = [one for row in dealt for one in row if one is not None]
    scenes = [one for _, found in training_sets for one in found]
    series = [one for fold in series_folds for one in fold]
    return rhythm_model(fit_fibrillation(examples), fit_beats(scenes), fit_atria(series), [])
