"""Formats that their own fields' libraries read.

Such a library may crash, hang or take all the memory on a damaged file. So each runs in a process
of its own, under limits, and its values are kept in a temporary file.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from phasewatch.progress import progress_bar
from phasewatch.recordings.dates import Dates
from phasewatch.recordings.foreign.parcels import Frames, Remark, Signals
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Floats, Source, check_width, warn
from phasewatch.recordings.spool import Spool, no_room
from phasewatch_edge.errors import InputError


class Format(NamedTuple):
    title: str
    reader: str  # A module here, and its function from a path and choices to parcels.
    library: str
    extra: str = ""


MATLAB = Format("MATLAB", "matlab.read", "scipy.io")
MATLAB_HDF5 = Format("MATLAB 7.3", "matlab.read_hdf5", "pymatreader", "lab")
WORKBOOK = Format("Excel", "workbooks.read", "python_calamine")
PARQUET = Format("Parquet", "readers.parquet", "pyarrow.parquet", "parquet")
BRAINVISION = Format("BrainVision", "readers.brainvision", "mne.io", "lab")
BIOPAC = Format("Biopac", "readers.biopac", "bioread", "lab")
XDF = Format("XDF", "xdf.read", "pyxdf")
HDF5 = Format("HDF5", "hdf5.read", "h5py", "lab")
TDMS = Format("TDMS", "tdms.read", "nptdms", "lab")


@progress_bar("Reading")
def open_foreign(kind: Format, path: Path, request: Request) -> Source:
    package = kind.library.partition(".")[0]
    if not find_spec(package):
        remedy = (
            f'`pip install ".[{kind.extra}]"` in phasewatch\'s folder'
            if kind.extra
            else f"`pip install {package}`"
        )
        extra = f", from the extra `{kind.extra}`" * bool(kind.extra)
        raise InputError(f"reading {kind.title} files needs {package}{extra}; run {remedy}")
    with closing(_parcels(kind, path, request.choices)) as parcels:
        heading = next(parcels)
        if isinstance(heading, Signals):
            return _dated(_spooled(heading, parcels), heading.start)
        # pandas is slow to load, and the formats above need none of it.
        from phasewatch.recordings.frames import frames_source
        from phasewatch.recordings.text import open_text

        if isinstance(heading, Frames):
            return _dated(frames_source(parcels, request, heading.rate), heading.start)
        with tempfile.TemporaryDirectory() as folder:
            try:
                with Path(folder, "table").open("w", encoding="utf-8") as table:
                    table.writelines(parcels)
            except OSError as error:
                raise no_room(error) from error
            return open_text(Path(folder, "table"), request)


def _parcels(kind: Format, path: Path, choices: Sequence[str | int]) -> Generator[Any, None, None]:
    command = [sys.executable, "-P", "-m", f"{__name__}.child"]
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    with subprocess.Popen(command, env=environment, **pipes) as child:
        assert child.stdin
        assert child.stdout
        try:
            with child.stdin:
                pickle.dump(
                    (kind.library, kind.reader, path.absolute(), list(choices)), child.stdin
                )
            while (parcel := pickle.load(child.stdout)) is not None:
                if isinstance(parcel, InputError):
                    raise parcel
                if isinstance(parcel, Remark):
                    warn(parcel.text)
                else:
                    yield parcel
        except (EOFError, pickle.UnpicklingError, BrokenPipeError):
            raise InputError(
                f"this {kind.title} file is cut short, damaged, or too large to read whole; "
                "copy it again, or export it as CSV or EDF"
            ) from None
        finally:
            child.kill()


def _dated(source: Source, start: datetime | None) -> Source:
    if source.dates or not start:
        return source
    first = (start if start.tzinfo else start.replace(tzinfo=UTC)).timestamp()
    return replace(source, dates=Dates(lambda frame, rate: first + frame / rate, start.tzinfo))


def _spooled(heading: Signals, blocks: Iterator[Floats]) -> Source:
    check_width(len(heading.channels))
    spool = Spool(sum(heading.per_frame))
    for block in blocks:
        spool.append(block)
    ends = [0, *accumulate(heading.per_frame)]

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        frames = spool.read(first, last)
        return [frames[:, ends[column] : ends[column + 1]].ravel() for column in columns]

    return Source(heading.channels, heading.per_frame, heading.frame_rate, spool.rows, load)
