"""Labelled beats without their signal, from the databases that say where the atria fibrillate."""

import csv
import lzma
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import wfdb

from phasewatch.arrays import Reals, Wholes
from phasewatch.rhythm.corpus import Record, spans_of, touches
from phasewatch.scanning.episodes import Episode
from phasewatch_edge import InputError
from phasewatch_edge.engine.state.heart.atria import GIVEN_NORMAL, GIVEN_UNSURE, GIVEN_VENTRICULAR

UNKNOWN = -1
_AFDB_RATE = 250.0  # Its label files do not say.
_VITALDB_LABELS = {"AFIB/AFL": 1, "Noise": UNKNOWN, "Unclassifiable": UNKNOWN, "": UNKNOWN}


@dataclass(frozen=True)
class Series:
    database: str
    name: str
    seconds: Reals
    kinds: Wholes  # As the kernel takes them.
    af: Wholes  # At each beat: 1, 0 or UNKNOWN.


def read_series(data: Path) -> list[Series]:
    """Of afdb and vitaldb, as far as they are there."""
    found = [_from_afdb(path.with_suffix("")) for path in sorted(data.glob("afdb/*.qrs"))]
    vitaldb = data / "vitaldb" / "beats.csv.xz"
    return found + (_from_vitaldb(vitaldb) if vitaldb.exists() else [])


def series_of(records: Sequence[Record]) -> list[Series]:
    """Of those whose beats and atrial rhythm are labelled throughout."""
    return [_from_record(one) for one in records if one.database in ("mitdb", "nsrdb")]


def af_at(rhythms: dict[str, list[Episode]], seconds: Reals) -> Wholes:
    """Flutter counts neither way."""
    is_af = touches(rhythms.get("(AFIB", []), seconds, seconds + 1e-6)
    return np.where(touches(rhythms.get("(AFL", []), seconds, seconds + 1e-6), UNKNOWN, is_af)


def _from_record(record: Record) -> Series:
    kinds = np.where(np.isin([*record.symbols], [*"VEF"]), GIVEN_VENTRICULAR, GIVEN_NORMAL)
    af = af_at(record.rhythms, record.beats)
    return Series(record.database, record.path.name, record.beats, kinds, af)


def _from_afdb(path: Path) -> Series:
    """Its beats are a detector's, and have no kinds."""
    try:
        marks, beats = (wfdb.rdann(str(path), suffix) for suffix in ("atr", "qrs"))
    except (OSError, ValueError, IndexError):
        raise InputError(f"cannot read the labels of {path}; fetch its .atr and .qrs") from None
    seconds = beats.sample / _AFDB_RATE
    notes = [note.rstrip("\0 ") for note in marks.aux_note]
    rhythms = spans_of(list(zip(marks.sample / _AFDB_RATE, notes, strict=True)), seconds[-1] + 1)
    kinds = np.full(len(seconds), GIVEN_NORMAL)
    return Series("afdb", path.name, seconds, kinds, af_at(rhythms, seconds))


def _from_vitaldb(path: Path) -> list[Series]:
    try:
        with lzma.open(path, "rt", encoding="utf-8-sig", newline="") as file:
            return list(_cases(csv.DictReader(file)))
    except (OSError, EOFError, lzma.LZMAError, KeyError, TypeError, ValueError):
        raise InputError(
            f"cannot read {path}; models/README.md says how to make it from VitalDB's files"
        ) from None


def _cases(rows: Iterator[dict[str, str]]) -> Iterator[Series]:
    for case, own in groupby(rows, key=lambda row: row["case"]):
        beats = [
            (float(row["time_second"]), _kind(row), _VITALDB_LABELS.get(row["rhythm_label"], 0))
            for row in own
            if row["beat_type"]
        ]
        if len(beats) > 1:
            seconds, kinds, af = np.array(sorted(beats)).T
            yield Series("vitaldb", case, seconds, kinds.astype(np.int64), af.astype(np.int64))


def _kind(row: dict[str, str]) -> int:
    if row["bad_signal_quality"] == "True":
        return GIVEN_UNSURE
    return GIVEN_VENTRICULAR if row["beat_type"] == "V" else GIVEN_NORMAL
