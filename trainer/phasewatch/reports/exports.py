"""Alarms as CSV, WFDB annotations or EDF+ annotations, for other viewers and scorers."""

import csv
import io
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phasewatch.recordings import Recording
from phasewatch.scanning.episodes import Span
from phasewatch_edge.errors import InputError
from phasewatch_edge.files import check_writable, write_atomically

# Every release's CSV begins so, and so is known as phasewatch's own.
_HEADING = "condition,kind,priority,start,end,start_sample,end_sample,detectors,channels"
_LATER_COLUMNS = (
    "cause",
    "replaced_by",
    "how",
    "start_date",
    "end_date",
    "severity",
    "peak_severity",
)
_MARK = "phasewatch"


def check_export(path: str) -> None:
    if not re.fullmatch(r"\.[A-Za-z][A-Za-z0-9_]*", Path(path).suffix):
        raise InputError(f"cannot export to {path}; end it in .csv, .edf, or a WFDB annotator")
    check_own_file(path, _HEADING if _kind(path) == ".csv" else _MARK)


def check_own_file(path: str, mark: str) -> None:
    """A slip of the hand must not replace a recording or its publisher's labels."""
    check_writable(path)
    if Path(path).exists():
        with open(path, "rb") as stream:
            start = stream.read(512)
        if start and mark.encode() not in start:
            raise InputError(f"{path} exists and is not phasewatch's own; choose another name")


def export(spans: Sequence[Span], recording: Recording, path: str) -> None:
    as_bytes = {".csv": _as_csv, ".edf": _as_edf}.get(_kind(path), _as_wfdb)
    write_atomically(path, as_bytes(spans, recording))


def _kind(path: str) -> str:
    return Path(path).suffix.lower()


def _as_csv(spans: Sequence[Span], recording: Recording) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_HEADING.split(","), *_LATER_COLUMNS])
    for span in spans:
        alarm = span.alarm
        times = [alarm.seconds, span.stop / recording.rate, alarm.sample, span.stop]
        causes = [_inert(", ".join(names)) for names in (alarm.detectors, alarm.channels)]
        causes += [alarm.cause, span.replaced_by, ", ".join(alarm.how)]
        dates = [recording.when(at) if recording.start else "" for at in (alarm.sample, span.stop)]
        names = [alarm.condition, alarm.kind, alarm.priority]
        writer.writerow([*names, *times, *causes, *dates, alarm.severity, span.peak])
    return text.getvalue().encode()


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, also after its own separator."""
    return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", text)


def _why(span: Span) -> str:
    return f" ({span.alarm.cause})" if span.alarm.cause else ""


def _as_edf(spans: Sequence[Span], recording: Recording) -> bytes:
    import edfio

    notes = [
        edfio.EdfAnnotation(
            s.alarm.seconds, s.stop / recording.rate - s.alarm.seconds, s.alarm.condition + _why(s)
        )
        for s in spans
    ]
    # A file with no signals must hold an annotation.
    notes = notes or [edfio.EdfAnnotation(0, None, "no alarms")]
    start = recording.start if recording.start and 1985 <= recording.start.year <= 2084 else None
    source = edfio.Recording(equipment_code=_MARK, startdate=start.date() if start else None)
    clock = start.time().replace(microsecond=0) if start else None
    return edfio.Edf([], annotations=notes, recording=source, starttime=clock).to_bytes()


def _as_wfdb(spans: Sequence[Span], recording: Recording) -> bytes:
    """`vf` is `[` and `]`, which `epicmp` scores. Every other condition is a pair of comments."""
    import wfdb

    marks = [(0, "~", _MARK)]
    for span in spans:
        condition = span.alarm.condition
        opening, closing = "[]" if condition == "vf" else '""'
        marks.append((span.alarm.sample, opening, f"{condition} raised{_why(span)}"))
        if span.cleared:
            successor = f", replaced by {span.replaced_by}" if span.replaced_by else ""
            marks.append((span.stop, closing, f"{condition} cleared{successor}"))
    samples, symbols, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "alarms",
            "out",
            np.array(samples),
            list(symbols),
            aux_note=list(notes),
            fs=recording.rate,
            write_dir=folder,
        )
        return Path(folder, "alarms.out").read_bytes()
