"""Finds a recording's file and hands it to the reader of its format."""

import os
from collections.abc import Sequence
from pathlib import Path

from phasewatch.recordings.archives import gunzipped, open_npz
from phasewatch.recordings.arrays import open_npy
from phasewatch.recordings.edf import open_edf
from phasewatch.recordings.markers import without_markers
from phasewatch.recordings.recording import Recording, listed
from phasewatch.recordings.source import Source, check_width
from phasewatch.recordings.text import open_text
from phasewatch.recordings.wfdb import open_wfdb
from phasewatch_edge.channels import select
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import check_rate


def read(
    path: str | os.PathLike[str], *, rate: float | None = None, channels: Sequence[str | int] = ()
) -> Recording:
    """Open a local WFDB record, or an EDF, BDF, NumPy or text file.

    `rate` supplies the samples per second, or overrides the file's with a warning.
    `channels` picks by name or by index from 0; the default is every signal channel.
    """
    if rate is not None:
        check_rate(rate)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"a recording is a path or a Recording, not {type(path).__name__}; "
            "wrap samples with Recording.from_array(values, rate=HZ)"
        )
    channels = listed(channels)
    name = os.fspath(path)
    shown = name if name.isprintable() and name else repr(name)
    try:
        source = without_markers(_open(Path(name), rate, channels), channels)
        check_width(len(source.channels))
        columns = select(source.channels, channels) or range(len(source.channels))
        return Recording(source, columns, rate)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from error
    except OSError as error:
        cause = error.strerror or "it cannot be read"
        raise InputError(f"{shown}: {cause}; check the path and its permissions") from error


def _open(path: Path, rate: float | None, choices: Sequence[str | int]) -> Source:
    if header := _wfdb_header(path):
        return open_wfdb(header)
    if path.is_dir():
        raise InputError("this is a folder; name a recording in it")
    if not path.exists():
        raise InputError("there is no such file or WFDB record on this computer; check the path")
    if not path.is_file():
        raise InputError("this is a device or a pipe; save the recording to a file first")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise InputError("the file is empty; copy or export it again")
    if start.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if start.startswith(b"PK") and path.suffix.lower() == ".npz":
        return open_npz(path)
    if start.startswith(b"\x1f\x8b"):
        with gunzipped(path) as plain:
            return open_text(plain, rate, choices)
    # A table may open with a padded zero too, but not with a date and time in these places.
    has_edf_clock = start[170:184:3][:2] == b".." and b"\n" not in start
    if start.startswith(b"\xffBIOSEMI") or (has_edf_clock and start.startswith(b"0       ")):
        return open_edf(path)
    if path.suffix.lower() in (".edf", ".bdf"):
        return open_edf(path)
    return open_text(path, rate, choices)


def _wfdb_header(path: Path) -> Path | None:
    if path.suffix == ".hea":
        header = path
    elif path.suffix in (".dat", ".mat") and path.is_file():
        header = path.with_suffix(".hea")
    elif not path.is_file():
        header = Path(f"{path}.hea")
    else:
        return None
    return header if header.is_file() else None
