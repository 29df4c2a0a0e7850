"""Runs a model over a whole recording."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch_edge import Alarm, Model, Monitor, load_model
from phasewatch_edge.channels import match

_log = logging.getLogger("phasewatch")


@dataclass(frozen=True)
class Scan:
    alarms: list[Alarm]
    samples: int
    missing: int


def scan(
    model: Model | str | os.PathLike[str],
    recording: Recording | str | os.PathLike[str],
    *,
    channels: Sequence[str | int] = (),
) -> Scan:
    """The alarms that a monitor would give on a recording, from its first sample."""
    model = model if isinstance(model, Model) else load_model(model)
    recording = recording if isinstance(recording, Recording) else read(recording)
    monitor = Monitor(model, rate=recording.rate)
    blocks = matched_blocks(model, recording, channels)
    alarms = [alarm for block in blocks for alarm in monitor.push(block)]
    return Scan(alarms, monitor.samples, monitor.missing)


def matched_blocks(
    model: Model, recording: Recording, channels: Sequence[str | int] = ()
) -> Iterator[Reals]:
    """The recording in the model's channels and units."""
    found = match(model.signal, recording.channels, channels)
    for warning in found.warnings:
        _log.warning(warning)
    with progress_bar("Scanning", recording.samples, unit="sample") as bar:
        for block in recording.select(found.columns).blocks():
            yield block * np.array(found.factors)
            bar.update(len(block))
