"""Runs the kernel over each block of the baseline, with detectors that were fitted without it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.progress import progress_bar
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, episodes, merged
from phasewatch.scanning.tracing import Tracer, trace
from phasewatch.training import folds
from phasewatch.training.detectors import Fit
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_edge.engine.runner import Runner

# At least so many steps are played before a block, so that every detector's window is full.
_LEAD_IN = 2048
_STEPS_AT_ONCE = 1 << 16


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
    """It plays working frames, and takes the charts and limits that `content` has at each call."""

    def __init__(self, content: dict[str, Any], fits: Sequence[Fit], frames: Reals) -> None:
        self._content, self._frames, self._folds = content, frames, list[_Fold]()
        self.rate: float = content["front_end"]["rate"]
        memories = (unit.memory for unit in Runner(Model(content)).pipeline.change.units)
        self._lead_in = max(_LEAD_IN, *memories)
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

    def trace(self, units: Sequence[int]) -> Unseen:
        """Of these detectors alone."""
        whole: dict[tuple[int, str | int], Reals] = {}
        for model, frames, fold in self._models(units):
            found = trace(model, frames)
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

    def news(self, unit: int, names: Iterable[str]) -> dict[str, Reals]:
        """The values of one detector's statistics, without the steps that gave none."""
        parts: dict[str, list[Reals]] = {name: [] for name in names}
        for model, frames, fold in self._models([unit]):
            tracer = Tracer(Runner(model))
            for first in range(0, len(frames), _STEPS_AT_ONCE):
                rows = slice(first, first + _STEPS_AT_ONCE)
                found = tracer.trace(frames[rows]).statistics[0]
                for name, part in parts.items():
                    part.append(found[name][fold.counted[rows] & np.isfinite(found[name])])
        return {name: np.concatenate(part) for name, part in parts.items()}

    def alarms(self) -> tuple[int, float]:
        """How often `changed` is raised, and the share of the time that it is off."""
        count = steps_on = 0
        everything = range(len(self._content["detectors"]))
        for model, frames, fold in self._models(everything):
            alarms = Monitor(model).push(frames)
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
        lead_in = 2 * (self._lead_in // 2)
        played = np.flatnonzero(maximum_filter1d(fold, lead_in + 1, origin=-(lead_in // 2)))
        return _Fold(parameters, played, fold[played])

    def _models(self, units: Sequence[int]) -> Iterator[tuple[Model, Reals, _Fold]]:
        """For each fold, a model of these detectors, and the frames of their channels to play."""
        content, signal = self._content, self._content["signal"]
        used = sorted({channel for at in units for channel in content["detectors"][at]["channels"]})
        unscaled = {"offsets": [0] * len(used), "scales": [1] * len(used)}
        bare = {
            "signal": signal
            | {"rate": self.rate, "channels": [signal["channels"][c] for c in used]},
            "front_end": {"rate": self.rate, "highpass": 0, "lowpass": 0, "notches": []} | unscaled,
            "decision": content["decision"],
            "training": {},
        }
        for fold in self._folds:
            detectors = [
                (entry := content["detectors"][at])
                | {"channels": np.searchsorted(used, entry["channels"]).tolist()}
                | {"parameters": fold.parameters[at]}
                for at in units
            ]
            frames = self._frames[np.ix_(fold.played, used)]
            yield Model(bare | {"detectors": detectors}), frames, fold
