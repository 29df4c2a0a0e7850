"""Saves the signal around each alarm, as a recording that `scan` and `replay` read."""

import os
import re
import time
from array import array
from pathlib import Path
from typing import NamedTuple

from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log.disk import disk_writer
from phasewatch_edge.bedside.log.reading import is_raise
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.events import CONDITIONS
from phasewatch_edge.link.csv_file import CsvFile

MOST_BYTES = 100 << 20
MOST_CLIPS = 1000
_MOST_WAITING_VALUES = 1 << 22
_RANKS = {name: PRIORITIES.index(priority) for name, (_, priority) in CONDITIONS.items()}
_NAME = re.compile(r"[0-9]{8,}-([a-z_]+)\.csv")


def clip_name(record: Record) -> str:
    return f"{record['id']:08}-{record['condition']}.csv"


class _Clip(NamedTuple):
    name: str
    recent: Recent
    start: int
    stop: int
    deadline: float


class Clips(Output):
    """A clip is saved at the raise, in case the process dies, and again once it is complete."""

    def __init__(self, bed: Bed, folder: str) -> None:
        self._bed, self._folder = bed, Path(folder, "clips")
        self._open: list[_Clip] = []
        clip_values = (bed.recent.before + bed.recent.after) * len(bed.recent.channels)
        capacity = max(4, min(_MOST_WAITING_VALUES // clip_values, 256))
        self._delivery = disk_writer(bed, "clips", self._write, capacity, _is_urgent)

    def take(self, record: Record) -> None:
        if is_raise(record):
            recent, at = self._bed.recent, record["sample"]
            # If the source has died, the samples after the alarm never come.
            deadline = time.monotonic() + 2 * recent.after / recent.rate
            start, stop = max(at - recent.before, 0), at + recent.after
            clip = _Clip(clip_name(record), recent, start, stop, deadline)
            self._save(clip)
            if recent.end < stop:
                self._open.append(clip)

    def turn(self) -> None:
        clips, self._open = self._open, []
        for clip in clips:
            if not clip.recent.end:  # It was raised before the source had said what it sends.
                clip = clip._replace(recent=self._bed.recent)
            if clip.recent.end >= clip.stop or time.monotonic() > clip.deadline:
                self._save(clip)
            else:
                self._open.append(clip)

    def close(self) -> None:
        for clip in self._open:
            self._save(clip)
        self._delivery.close(5.0)

    def _save(self, clip: _Clip) -> None:
        self._delivery.put((clip, clip.recent.window(clip.start, min(clip.stop, clip.recent.end))))
        if self._delivery.dropped:
            self._delivery.dropped = 0
            self._bed.trouble("clips", "the disk is slow or full, and some were not saved")

    def _write(self, job: "tuple[_Clip, array[float]]") -> None:
        clip, values = job
        width, partial = len(clip.recent.channels), self._folder / ".partial"
        if not values:
            return
        self._folder.mkdir(exist_ok=True)
        partial.unlink(missing_ok=True)
        with CsvFile(partial) as file:
            file.begin(clip.recent.channels, clip.recent.rate)
            for at in range(0, len(values), width):
                file.write(values[at : at + width])
        os.replace(partial, self._folder / clip.name)
        self._prune(clip.name)

    def _prune(self, newest: str) -> None:
        """Those of the lowest priority go first, and of those the oldest."""
        clips = sorted(
            (path.name == newest, -_rank(path.name), path, path.stat().st_size)
            for path in self._folder.iterdir()
            if _NAME.fullmatch(path.name)
        )
        size = sum(clip[-1] for clip in clips)
        while len(clips) > 1 and (size > MOST_BYTES or len(clips) > MOST_CLIPS):
            *_, path, freed = clips.pop(0)
            path.unlink()
            size -= freed


def _rank(name: str) -> int:
    """0 for a high alarm."""
    return _RANKS.get(_NAME.sub(r"\1", name), len(PRIORITIES))


def _is_urgent(job: "tuple[_Clip, array[float]]") -> bool:
    return _rank(job[0].name) == 0
