"""Finds a recording's file and hands it to the reader of its format."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings import foreign
from phasewatch.recordings.archives import gunzipped, open_npz
from phasewatch.recordings.arrays import open_npy
from phasewatch.recordings.edf import open_edf
from phasewatch.recordings.log_folder import is_log_folder, open_log_folder
from phasewatch.recordings.markers import without_markers
from phasewatch.recordings.raw import raw_source
from phasewatch.recordings.recording import Recording, listed
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Source, check_width, warn
from phasewatch.recordings.wfdb import open_wfdb
from phasewatch_edge.errors import InputError

Choices = Sequence[str | int]

# By how a file begins, or else by its suffix.
_FOREIGN = (
    (rb"MATLAB 7\.3", (), foreign.MATLAB_HDF5),
    (rb"\x89HDF\r\n", (".h5", ".hdf5"), foreign.HDF5),
    (rb"MATLAB 5\.0", (".mat", ".set"), foreign.MATLAB),
    (rb"TDSm[^ -~]", (".tdms",), foreign.TDMS),
    (rb"PAR1[^ -~]", (".parquet",), foreign.PARQUET),
    (rb"XDF:", (".xdf", ".xdfz"), foreign.XDF),
    (rb".{0,3}Brain ?Vision.{0,30} Header File", (".vhdr",), foreign.BRAINVISION),
    (rb"\xd0\xcf\x11\xe0", (".xlsx", ".xlsm", ".xlsb", ".ods"), foreign.WORKBOOK),
    (rb"(?!)", (".acq",), foreign.BIOPAC),
)
_SOUND = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|fLaC|FORM....AIF[FC]", re.DOTALL)
_HEADERS = {
    ".dat": (".hea", ".vhdr"),
    ".mat": (".hea",),
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".tdms_index": (".tdms",),
}


def read(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    channels: Choices = (),
    hold: float | None = None,
) -> Recording:
    """Open a local recording, in any of the formats that docs/recordings.md lists.

    `rate` supplies the samples per second, or overrides the file's with a warning.
    `channels` picks by name or by index from 0; the default is every signal channel.
    `hold` holds each value of a table with times for up to so many seconds; 0 forbids holding.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"a recording is a path or a Recording, not {type(path).__name__}; "
            "wrap samples with Recording.from_array(values, rate=HZ)"
        )
    return _read(path, Request(rate, hold, listed(channels)))


def _read(path: str | os.PathLike[str], request: Request) -> Recording:
    name = os.fspath(path)
    shown = name if name.isprintable() and name else repr(name)
    try:
        return _chosen(_open(Path(name), request), request)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from error
    except OSError as error:
        cause = error.strerror or "it cannot be read"
        raise InputError(f"{shown}: {cause}; check the path and its permissions") from error


def as_recording(given: Any, rate: float | None = None, **more: Any) -> Recording:
    """From a Recording, a path, an array, a DataFrame or Series of pandas, or a Raw of MNE.

    `more` is the rest of a `Request`.
    """
    request = Request(rate, **more)
    if isinstance(given, Recording):
        return given.as_asked(request)
    if isinstance(given, str | os.PathLike):
        return _read(given, request)
    # Whoever holds one of these has loaded its library.
    pandas, mne = sys.modules.get("pandas"), sys.modules.get("mne")
    if pandas and isinstance(given, pandas.DataFrame | pandas.Series):
        from phasewatch.recordings.frames import frames_source

        source = frames_source([pandas.DataFrame(given)], request, None)
    elif mne and isinstance(given, mne.io.BaseRaw):
        source = raw_source(given)
    elif not isinstance(given, list | tuple) and not hasattr(given, "__array__"):
        raise InputError(
            f"a recording is a path, an array, a DataFrame or a Raw, not {type(given).__name__}"
        )
    elif rate is not None:
        return Recording.from_array(np.asanyarray(given), rate=rate).as_asked(request)
    else:
        raise InputError("an array has no sample rate; give rate=HZ, or use Recording.from_array")
    if rate is None and source.frame_rate is None:
        raise InputError("the table has no times to give its sample rate; give rate=HZ")
    return _chosen(source, request)


def _chosen(source: Source, request: Request) -> Recording:
    source = without_markers(source, request.names)
    check_width(len(source.channels))
    if request.hold and not source.hold:
        warn("--hold changes nothing, since only a table's rows with times can be held")
    return Recording(source, request.columns(source.channels), request.rate)


def _open(path: Path, request: Request) -> Source:
    path = _header_of(path)
    if is_log_folder(path):
        return open_log_folder(path)
    if path.is_dir():
        raise InputError("this is a folder, and no monitor's log; name a recording in it")
    if not path.exists():
        raise InputError("there is no such file or WFDB record on this computer; check the path")
    if not path.is_file():
        raise InputError("this is a device or a pipe; save the recording to a file first")
    if path.suffix == ".hea":
        return open_wfdb(path)
    with path.open("rb") as file:
        start, suffix = file.read(256), path.suffix.lower()
    if not start:
        raise InputError("the file is empty; copy or export it again")
    if start.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if start.startswith(b"PK") and suffix == ".npz":
        return open_npz(path)
    # A table may open with a padded zero too, but not with a date and time in these places.
    has_edf_clock = start[170:184:3][:2] == b".." and b"\n" not in start
    is_edf = start.startswith(b"\xffBIOSEMI") or (has_edf_clock and start.startswith(b"0       "))
    if is_edf or suffix in (".edf", ".bdf"):
        return open_edf(path)
    if _SOUND.match(start):
        from phasewatch.recordings.sounds import open_sound

        return open_sound(path)
    # Text may bear any suffix: MATLAB's `save -ascii` writes .mat.
    is_text = not re.search(rb"[\x00-\x08\x0e-\x1f]", start) or start[:2] in (
        b"\xff\xfe",
        b"\xfe\xff",
    )
    kinds = [kind for opening, _, kind in _FOREIGN if re.match(opening, start)]
    kinds += [kind for _, suffixes, kind in _FOREIGN if suffix in suffixes and not is_text]
    if kinds:
        return foreign.open_foreign(kinds[0], path, request)
    if suffix == ".fdt" and not is_text:
        raise InputError("these are EEGLAB's samples alone; name the .set file that describes them")
    from phasewatch.recordings.text import open_text

    if start.startswith(b"\x1f\x8b"):
        with gunzipped(path) as plain:
            return open_text(plain, request)
    return open_text(path, request)


def _header_of(path: Path) -> Path:
    """The file that describes this one, or else itself."""
    if path.is_file():
        headers = [path.with_suffix(suffix) for suffix in _HEADERS.get(path.suffix, ())]
    else:
        headers = [Path(f"{path}.hea")]
    return next(filter(Path.is_file, headers), path)
