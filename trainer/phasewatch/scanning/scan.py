"""Runs a model over a whole recording."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch.recordings.recording import listed
from phasewatch.scanning.scores import Score, ScoredBlock, joined_scores, scored_blocks
from phasewatch_edge import Alarm, Model, Monitor, load_model
from phasewatch_edge.channels import match

_log = logging.getLogger("phasewatch")


@dataclass(frozen=True)
class Scan:
    alarms: list[Alarm]
    samples: int
    missing: int
    scores: dict[str, Score]  # By detector, and `vf`. Empty unless asked for.


def scan(
    model: Model | str | os.PathLike[str],
    recording: Recording | str | os.PathLike[str],
    *,
    channels: Sequence[str | int] = (),
    scores: bool = False,
) -> Scan:
    """The alarms that a monitor would give on a recording, from its first sample."""
    model = model if isinstance(model, Model) else load_model(model)
    recording = recording if isinstance(recording, Recording) else read(recording)
    return Matched(model, recording, listed(channels)).scan(scores=scores)


class Matched:
    """A recording in a model's channels and units."""

    def __init__(self, model: Model, recording: Recording, channels: Sequence[str | int]) -> None:
        found = match(model.signal, recording.channels, channels)
        for warning in found.warnings:
            _log.warning(warning)
        self._model, self._factors = model, np.array(found.factors)
        # Choosing channels can change the rate, where a file's channels differ in theirs.
        self.recording = recording.select(found.columns)

    def scan(self, *, scores: bool = False) -> Scan:
        monitor = Monitor(self._model, rate=self.recording.rate)
        alarms = [alarm for block in self.blocks("Scanning") for alarm in monitor.push(block)]
        found = joined_scores(self.scored_blocks()) if scores else {}
        return Scan(alarms, monitor.samples, monitor.missing, found)

    def scored_blocks(self) -> Iterator[ScoredBlock]:
        return scored_blocks(self._model, self.recording.rate, self.blocks("Scoring"))

    def blocks(self, label: str) -> Iterator[Reals]:
        with progress_bar(label, self.recording.samples, unit="sample") as bar:
            for block in self.recording.blocks():
                yield block * self._factors
                bar.update(len(block))
