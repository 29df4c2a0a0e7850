"""What a recording's annotations say happened, and when."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from phasewatch.evaluation.label_table import Entry, read_table
from phasewatch.recordings.source import printable
from phasewatch_edge.errors import InputError
from phasewatch_edge.names import words

SIDECAR = ".labels.csv"

_SUFFIX = re.compile(r"\.(hea|dat|mat|edf|bdf|npy|csv|tsv|txt)$", re.IGNORECASE)
_KINDS = {
    "vf": r"\b(vf|vfib|vfl|v fib|ventricular (fibrillation|flutter))\b",
    "asystole": r"\b(asys|asystole)\b",
    "vt": r"\b(vt|vtach|ventricular tachycardia|v tach)\b",
    "bradycardia": r"\b(sbr|brady|bradycardia)\b",
    "tachycardia": r"\b(svta?|tachy|tachycardia)\b",
    "af": r"(?<!non )(?<!no )\b(af|afib|a fib|atrial fibrillation)\b",
    "flutter": r"\b(afl|aflutter|a flutter|atrial flutter)\b",
    "seizure": r"(?<!non )(?<!no )(?<!pre )(?<!post )(?<!inter )\b(sz|seiz|seizure|ictal)\b",
    "normal": r"^(n|nsr|normal|baseline|background|bckg|non? ?seizure)$",
}
_EVENT_KINDS = ("vf", "asystole", "seizure")
_BEGINS, _ENDS = {"start", "starts", "onset", "begin"}, {"end", "ends", "offset", "stop"}


@dataclass(frozen=True)
class Label:
    start: float
    end: float
    name: str
    is_event: bool = True  # Whether `changed` is wanted for it.

    @property
    def kind(self) -> str | None:
        """A condition, atrial `flutter`, `seizure` or `normal`, where the name says so."""
        text = " ".join(words(self.name))
        return next((kind for kind, form in _KINDS.items() if re.search(form, text)), None)


def read_labels(
    recording: str | os.PathLike[str],
    seconds: float,
    *,
    annotators: Sequence[str] = (),
    table: Sequence[Entry] | None = None,
    events: Sequence[str] = (),
) -> list[Label] | None:
    """The labelled intervals of a recording `seconds` long, in order; None if it has no labels.

    They come from `table`, or else NAME.labels.csv beside it, or else its own annotations: for
    WFDB, those of the first of `annotators` that exists. `events` names the labels that count.
    """
    path = Path(recording).absolute()
    base = path.with_name(record_name(path.name))
    sidecar = Path(f"{base}{SIDECAR}")
    if table is None and not annotators and sidecar.is_file():
        table = read_table(sidecar)
    if table is not None:
        labels = _from_table(table, base.name, seconds)
    elif Path(f"{base}.hea").is_file() and path.suffix.lower() not in (".edf", ".bdf"):
        labels = _from_wfdb(base, annotators)
    else:
        labels = None if path.is_dir() else _from_edf(path)
    if labels is None:
        return None
    if events:
        wanted = [words(name) for name in events]
        labels = [
            replace(label, is_event=words(label.name) in wanted or [label.kind] in wanted)
            for label in labels
        ]
    return [
        replace(label, start=max(label.start, 0.0), end=min(label.end, seconds))
        for label in sorted(labels, key=lambda label: label.start)
        if label.start < seconds and label.end >= 0
    ]


def record_name(path: str) -> str:
    """Without folders or a recording's extension, whichever system wrote the path."""
    return _SUFFIX.sub("", PureWindowsPath(path).name)


def _annotation(start: float, end: float, name: str) -> Label:
    """Annotations describe all sorts of things, so only known emergencies are events."""
    label = Label(start, end, printable(name))
    return replace(label, is_event=label.kind in _EVENT_KINDS)


def _from_table(table: Sequence[Entry], record: str, seconds: float) -> list[Label] | None:
    own = [
        entry
        for entry in table
        if entry.record is None or record_name(entry.record).casefold() == record.casefold()
    ]
    labels = [Label(*entry.span, entry.name or "event") for entry in own if entry.span]
    for label in labels:
        if label.start >= seconds:
            raise InputError(
                f"a label starts at {label.start:.0f} s, after the recording's {seconds:.0f} s; "
                "give labels in seconds from its start, and check --rate"
            )
    labels = [replace(label, is_event=label.kind != "normal") for label in labels]
    return labels if own or not table else None


def _from_wfdb(base: Path, annotators: Sequence[str]) -> list[Label] | None:
    import wfdb

    present = [name for name in annotators or ["atr"] if Path(f"{base}.{name}").is_file()]
    if not present and annotators:
        raise InputError(f"it has no .{' or .'.join(annotators)} file; check --annotator")
    if not present:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            marks = wfdb.rdann(str(base), present[0])
        times = (marks.sample / marks.fs).tolist()
    except Exception as error:  # wfdb raises whatever a bad file happens to cause.
        raise InputError(
            f"{base.name}.{present[0]} cannot be read as WFDB annotations; copy it again"
        ) from error
    return list(_rhythms(list(zip(times, marks.symbol, marks.aux_note, strict=True))))


def _rhythms(marks: Sequence[tuple[float, str, str]]) -> Iterator[Label]:
    bracket: float | None = None
    rhythm: Label | None = None
    for time, symbol, note in marks:
        name = printable(note).removeprefix("(")
        # Noise hides a rhythm without ending it.
        changes = symbol == "+" and note.startswith("(") and name != "NOISE"
        if rhythm and (changes or (symbol == "]" and rhythm.kind == "vf")):
            yield replace(rhythm, end=time)
            rhythm = None
        if changes:
            rhythm = _annotation(time, math.inf, name)
        elif symbol == "[" and bracket is None:
            bracket = time
        elif symbol == "]" and bracket is not None:
            yield Label(bracket, time, "VF")
            bracket = None
    if rhythm:
        yield rhythm
    if bracket is not None:
        yield Label(bracket, math.inf, "VF")


def _from_edf(path: Path) -> list[Label] | None:
    import edfio

    with path.open("rb") as file:
        fixed = file.read(256)
    if fixed[192:196] not in (b"EDF+", b"BDF+"):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            notes = (edfio.read_bdf if fixed[0] == 0xFF else edfio.read_edf)(path).annotations
    except (ValueError, ArithmeticError, IndexError) as error:
        raise InputError("its EDF+ annotations are damaged; export it again") from error
    labels: list[Label] = []
    begun: dict[str, int] = {}
    for note in notes:
        # Many systems mark an event by two instants, such as "Seizure onset" and "Seizure end".
        said = words(note.text)
        subject = " ".join(word for word in said if word not in _BEGINS | _ENDS)
        if not note.duration and _ENDS.intersection(said):
            if subject in begun:
                place = begun.pop(subject)
                labels[place] = replace(labels[place], end=note.onset)
            continue
        if not note.duration:
            begun[subject] = len(labels)
        name = subject if subject and _BEGINS.intersection(said) else note.text
        labels.append(_annotation(note.onset, note.onset + (note.duration or 0), name))
    return labels or None
