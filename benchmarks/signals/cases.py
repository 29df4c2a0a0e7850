"""The cases of protocol M, and the part of them that was set aside while defaults were chosen."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import phasewatch
from benchmarks.datasets import data_path, wfdb_records
from phasewatch.arrays import Flags, Reals

EEG_BASELINE = 300
_SET_ASIDE_ONE_IN = 3


@dataclass(frozen=True)
class Case:
    name: str
    baseline: Reals  # One row a sample.
    watched: Reals
    labels: Flags
    rate: float
    grace: int = 0
    preset: str | None = None

    @property
    def events(self) -> list[tuple[int, int]]:
        edges = np.flatnonzero(np.diff(self.labels, prepend=False, append=False)).tolist()
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return [(first, stop + self.grace) for first, stop in pairs]


def paths(name: str) -> list[Path]:
    if name == "sleepedf":
        return wfdb_records(name)
    return sorted(data_path(f"signals/{name}").glob("*.npz"), key=lambda path: path.stem.lower())


def set_aside(name: str) -> list[Path]:
    """Every third family of `ucr` and every third file of `nab`, in the order of the alphabet."""
    if name == "nab":
        return paths(name)[::_SET_ASIDE_ONE_IN]
    if name != "ucr":
        return []
    families = sorted({_family(path) for path in paths(name)})[::_SET_ASIDE_ONE_IN]
    return [path for path in paths(name) if _family(path) in families]


def load(path: Path) -> Case:
    if path.suffix != ".npz":
        recording = phasewatch.read(path)
        baseline, watched = np.split(recording.values, [round(EEG_BASELINE * recording.rate)])
        return Case(
            path.name, baseline, watched, np.zeros(len(watched), bool), recording.rate, 0, "eeg"
        )
    stored = np.load(path)
    baseline, watched = (
        stored[part].astype(float).reshape(len(stored[part]), -1)
        for part in ("baseline", "watched")
    )
    labels, rate, grace = stored["labels"] > 0, float(stored["rate"]), int(stored["grace"])
    return Case(path.stem, baseline, watched, labels, rate, grace)


def _family(path: Path) -> str:
    """A distorted series repeats a plain one, and a source's series begin with the same letters."""
    return re.sub("^(DISTORTED|NOISE)", "", path.stem)[:3].lower()
