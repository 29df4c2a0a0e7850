"""Finds the recordings that a list of files and folders stands for."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from phasewatch.evaluation.labels import record_name
from phasewatch.recordings.log_folder import is_log_folder
from phasewatch_edge.errors import InputError

# Beside recordings of the first kinds, text files are notes or labels.
_KINDS = (
    (".hea", ".edf", ".bdf", ".vhdr", ".acq", ".xdf"),
    (".csv", ".tsv", ".txt", ".npy"),
    (".wav", ".mat", ".xlsx", ".parquet", ".lvm", ".arff"),
)
_NOT_A_RECORDING = re.compile(r"^\.|(^|\.)labels\.|^(readme|source|licen[cs]e|sha\d+sums)\.", re.I)


def find_recordings(given: Sequence[str], labels: str | None = None) -> dict[str, str]:
    """Each recording's absolute path, under its name; or under its path, where names clash."""
    found: dict[str, str] = {}
    for name in given:
        is_folder = os.path.isdir(name) and not os.path.isfile(f"{name}.hea")
        is_folder = is_folder and not is_log_folder(name)
        for path in _in_folder(Path(name), labels) if is_folder else [name]:
            found.setdefault(os.path.abspath(path).removesuffix(".hea"), path)
    uses = Counter(map(record_name, found))
    return {
        record_name(path) if uses[record_name(path)] == 1 else path: os.path.abspath(path)
        for path in found.values()
    }


def _in_folder(folder: Path, labels: str | None) -> list[str]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file()
        and not _NOT_A_RECORDING.search(path.name)
        and not (labels and path.samefile(labels))
    ]
    segments = {name for path in files if path.suffix == ".hea" for name in _segments(path)}
    for suffixes in _KINDS:
        if chosen := [path for path in files if path.suffix.lower() in suffixes]:
            return [str(path) for path in chosen if path.stem not in segments]
    raise InputError(f"{folder} holds no recordings; name them, or the folder that they are in")


def _segments(header: Path) -> list[str]:
    """The parts of a multi-segment record have headers too, but are not records to score."""
    try:
        text = header.read_text(errors="replace")
    except OSError:
        return []  # Reading the record will report it.
    names = re.findall(r"^[ \t]*([^#\s]\S*)", text, re.MULTILINE)
    return names[1:] if names and "/" in names[0] else []
