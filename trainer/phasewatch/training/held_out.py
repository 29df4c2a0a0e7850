"""Runs the kernel over each block of the baseline, with detectors that were fitted without it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.progress import progress_bar
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, episodes, merged
from phasewatch.scanning.tracing import trace
from phasewatch.training import folds
from phasewatch.training.detectors import Fit
from phasewatch_edge import InputError, Model, Monitor

# Steps played before a block, so that every detector's window is full when it begins.
_LEAD_IN = 2048


@dataclass(frozen=True)
class _Fold:
    parameters: list[dict[str, Any]]
    played: Wholes  # Rows of the frames.
    counted: Flags  # Which of those belong to the fold.


@dataclass(frozen=True)
class Unseen:
    """As a trace, over the whole baseline; NaN at the steps that no fold judged."""

    statistics: list[dict[str, Reals]]
    charts: list[list[Reals]]


class HeldOut:
    """It plays working frames, and takes the charts that `content` has at each call."""

    def __init__(self, content: dict[str, Any], fits: Sequence[Fit], frames: Reals) -> None:
        self._content, self._frames, self._folds = content, frames, list[_Fold]()
        self.rate: float = content["front_end"]["rate"]
        failure = InputError("the baseline is too short; give a longer --baseline")
        with progress_bar("Calibrating", folds.FOLDS, unit="fold") as bar:
            for fold in folds.folds(frames):
                try:
                    self._folds.append(self._fitted_without(fold, fits))
                except InputError as error:
                    # A hole in a very short baseline leaves too little. One at its end may not.
                    failure = error
                bar.update()
        if not self._folds:
            raise failure
        self.seconds = sum(int(fold.counted.sum()) for fold in self._folds) / self.rate

    def trace(self) -> Unseen:
        whole: dict[tuple[int, str | int], Reals] = {}
        for model, fold in self._models():
            found = trace(model, self._frames[fold.played])
            for unit, (named, runs) in enumerate(zip(found.statistics, found.charts, strict=True)):
                columns: list[tuple[str | int, Reals]] = [*named.items(), *enumerate(runs)]
                for key, values in columns:
                    series = whole.setdefault((unit, key), np.full(len(self._frames), np.nan))
                    series[fold.played[fold.counted]] = values[fold.counted]
        return Unseen(
            [
                {name: whole[unit, name] for name in one}
                for unit, one in enumerate(found.statistics)
            ],
            [[whole[unit, at] for at in range(len(one))] for unit, one in enumerate(found.charts)],
        )

    def alarms(self) -> tuple[int, float]:
        """How often `changed` is raised, and the share of the time that it is off."""
        count = steps_on = 0
        for model, fold in self._models():
            alarms = Monitor(model).push(self._frames[fold.played])
            spans = episodes(alarms, ["changed"], len(fold.played) / self.rate)
            for start, stop in merged(spans, SAME_ALARM_SECONDS):
                counted = fold.counted[round(start * self.rate) : round(stop * self.rate) + 1]
                count, steps_on = count + int(counted[0]), steps_on + int(counted.sum())
        return count, 1 - steps_on / self.rate / self.seconds

    def _fitted_without(self, fold: Flags, fits: Sequence[Fit]) -> _Fold:
        seen = folds.without(self._frames, fold)
        parameters = [
            fit.refit(seen[:, entry["channels"]]) if fit.refit else fit.parameters
            for fit, entry in zip(fits, self._content["detectors"], strict=True)
        ]
        played = np.flatnonzero(maximum_filter1d(fold, _LEAD_IN + 1, origin=-(_LEAD_IN // 2)))
        return _Fold(parameters, played, fold[played])

    def _models(self) -> Iterator[tuple[Model, _Fold]]:
        content, count = self._content, self._frames.shape[1]
        unfiltered = {"highpass": 0, "lowpass": 0, "notches": []}
        bare = {
            "signal": content["signal"] | {"rate": self.rate},
            "front_end": {"rate": self.rate, "offsets": [0] * count, "scales": [1] * count}
            | unfiltered,
            "decision": content["decision"],
            "training": {},
        }
        for fold in self._folds:
            pairs = zip(content["detectors"], fold.parameters, strict=True)
            detectors = [entry | {"parameters": parameters} for entry, parameters in pairs]
            yield Model(bare | {"detectors": detectors}), fold
