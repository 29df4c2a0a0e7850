"""Runs a model over a whole recording."""

import logging
import os
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, as_recording
from phasewatch.recordings.recording import listed
from phasewatch.scanning.scores import Score, ScoredBlock, joined_scores, scored_blocks
from phasewatch.settings import check_range
from phasewatch_edge import Alarm, Model, load_model
from phasewatch_edge.channels.matching import match
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Relearning
from phasewatch_edge.limits import HeartRateLimits
from phasewatch_edge.link.quality.resolution import ResolutionCheck

_log = logging.getLogger("phasewatch")


@dataclass(frozen=True)
class Scan:
    alarms: list[Alarm]
    samples: int
    missing: int
    scores: dict[str, Score]  # By detector, `changed` and `vf`. Empty unless asked for.
    relearnings: Sequence[Relearning] = ()


def scan(
    model: Model | str | os.PathLike[str],
    recording: Recording | str | os.PathLike[str] | ArrayLike,
    *,
    rate: float | None = None,
    channels: Sequence[str | int] = (),
    hold: float | None = None,
    heart_rate_limits: HeartRateLimits | None = None,
    af: bool = True,
    relearn_after: float | None = None,
    scores: bool = False,
) -> Scan:
    """The alarms that a monitor would give on a recording, from its first sample."""
    model = model if isinstance(model, Model) else load_model(model)
    channels = listed(channels)
    recording = as_recording(recording, rate, hold=hold, choices=channels, signal=model.signal)
    check_range("relearn_after", relearn_after, 1e-9, 1e15)
    chosen = range(len(channels))
    matched = Matched(model, recording, chosen, heart_rate_limits, relearn_after, af=af)
    return matched.scan(scores=scores)


class Matched:
    """A recording in a model's channels and units, followed by its auxiliary channels."""

    def __init__(
        self,
        model: Model,
        recording: Recording,
        channels: Sequence[str | int],
        limits: HeartRateLimits | None = None,
        relearn_after: float | None = None,
        *,
        af: bool = True,
    ) -> None:
        self._relearn_after, self._af = relearn_after, af
        found = match(model.signal, recording.channels, channels)
        for warning in found.warnings:
            _log.warning(warning)
        self._model, self._factors, self._limits = model, np.array(found.factors), limits
        self.auxiliary, own = found.auxiliary, len(model.signal.channels)
        # Where a file's channels differ in rate, the model's own set the clock.
        self.recording = recording.select(found.columns[:own]).joined_by(
            [recording.columns[place] for place in found.columns[own:]]
        )

    def scan(self, *, scores: bool = False) -> Scan:
        runner, alarms, steps = self._runner(), list[Alarm](), list[Relearning]()
        runner.relearner.listener = steps.append
        step_check = ResolutionCheck(runner.channels, runner.rate, self._model)
        for block in self.blocks("Scanning"):
            values = array("d", block.tobytes())
            alarms += runner.push(values)
            step_check.take(values)
        found = joined_scores(self.scored_blocks()) if scores else {}
        return Scan(alarms, runner.samples, runner.missing, found, steps)

    def scored_blocks(self) -> Iterator[ScoredBlock]:
        return scored_blocks(self._runner, self.blocks("Scoring"))

    def blocks(self, label: str) -> Iterator[Reals]:
        with progress_bar(label, self.recording.samples, unit="sample") as bar:
            for block in self.recording.blocks():
                yield block * self._factors
                bar.update(len(block))

    def _runner(self) -> Runner:
        return Runner(
            self._model,
            self.recording.rate,
            auxiliary=self.auxiliary,
            limits=self._limits,
            relearn_after=self._relearn_after,
            af=self._af,
        )
