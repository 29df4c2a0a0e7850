"""The PhysioNet databases that teach the rhythm model, and what their labels say."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb

from phasewatch.arrays import Flags, Reals
from phasewatch.recordings import read
from phasewatch.scanning.episodes import Episode, merged
from phasewatch_edge import InputError
from phasewatch_edge.channels import is_ecg

DATABASES = ("cudb", "vfdb", "mitdb", "nsrdb", "challenge2015")
_OPTIONAL = ("svdb",)
ALARM_SECONDS = 300.0  # When the bedside monitor alarmed, in each record of challenge2015.
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_RHYTHMS = {
    "(VF": "vf",
    "(VFIB": "vf",
    "(VFL": "vf",
    "(VT": "vt",
    "(ASYS": "asystole",
}
_ALARMS = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "vt",
    "Ventricular_Flutter_Fib": "vf",
}


@dataclass(frozen=True)
class Record:
    """Times are in seconds."""

    path: Path
    rate: float
    seconds: float
    beats: Reals = field(default_factory=lambda: np.empty(0))
    symbols: str = ""  # The publisher's code for each beat.
    rhythms: dict[str, list[Episode]] = field(default_factory=dict)  # By the publisher's names.
    vf: list[Episode] = field(default_factory=list)
    vt: list[Episode] = field(default_factory=list)
    asystole: list[Episode] = field(default_factory=list)
    noise: list[Episode] = field(default_factory=list)
    # In challenge2015, the bedside monitor's alarm and the annotators' verdict on it.
    alarm: str = ""
    alarm_is_true: bool = False

    @property
    def database(self) -> str:
        return self.path.parent.name

    def leads(self) -> Reals:
        """One column an ECG lead."""
        recording = read(self.path)
        columns = [place for place, one in enumerate(recording.channels) if is_ecg(one)]
        return recording.select(columns or [0]).values


def read_records(data: Path) -> list[Record]:
    records = []
    for database in (*DATABASES, *_OPTIONAL):
        headers = sorted((data / database).glob("*.hea"))
        if not headers and database in DATABASES:
            raise InputError(
                f"{data / database} holds no WFDB record; give a folder with "
                f"{', '.join(DATABASES)} and nstdb from PhysioNet"
            )
        records += [read_record(header.with_suffix("")) for header in headers]
    return [one for one in records if one.database != "challenge2015" or one.alarm]


def touches(spans: list[Episode], starts: Reals, stops: Reals) -> Flags:
    found = np.zeros(len(starts), bool)
    for on, off in spans:
        found |= (starts < off) & (stops > on)
    return found


def within(spans: list[Episode], starts: Reals, stops: Reals) -> Flags:
    found = np.zeros(len(starts), bool)
    for on, off in spans:
        found |= (starts >= on) & (stops <= off)
    return found


def read_record(path: Path) -> Record:
    recording = read(path)
    rate, seconds = recording.rate, recording.samples / recording.rate
    if path.parent.name == "challenge2015":
        comments = wfdb.rdheader(str(path)).comments
        alarm = next((_ALARMS[line] for line in comments if line in _ALARMS), "")
        return Record(path, rate, seconds, alarm=alarm, alarm_is_true="True alarm" in comments)
    try:
        marks = wfdb.rdann(str(path), "atrx" if path.with_suffix(".atrx").exists() else "atr")
    except (OSError, ValueError, IndexError):
        raise InputError(f"cannot read the labels of {path}; fetch its .atr file again") from None
    times, symbols = marks.sample / rate, np.array(marks.symbol)
    notes = [note.rstrip("\0 ") for note in marks.aux_note]
    changes = [(time, note) for time, note in zip(times, notes, strict=True) if note[:1] == "("]
    # The rhythm continues through noise.
    spans = spans_of(
        [(t, _RHYTHMS.get(note, "")) for t, note in changes if note != "(NOISE"], seconds
    )
    brackets = [(t, mark) for t, mark in zip(times, symbols, strict=True) if mark in "[]"]
    bracketed = spans_of(brackets, seconds).get("[", [])
    return Record(
        path,
        rate,
        seconds,
        beats=times[np.isin(symbols, _BEAT_SYMBOLS)],
        symbols="".join(symbols[np.isin(symbols, _BEAT_SYMBOLS)]),
        rhythms=spans_of(changes, seconds),
        vf=bracketed or spans.get("vf", []),
        vt=spans.get("vt", []),
        asystole=spans.get("asystole", []),
        noise=spans_of(changes, seconds).get("(NOISE", []),
    )


def spans_of(changes: list[tuple[float, str]], end: float) -> dict[str, list[Episode]]:
    found: dict[str, list[Episode]] = {}
    for (start, name), (stop, _) in zip(changes, [*changes[1:], (end, "")], strict=False):
        found.setdefault(name, []).append((float(start), float(stop)))
    return {name: merged(spans) for name, spans in found.items()}
