"""Compressed files: gzip of text, and NumPy's `.npz`."""

import gzip
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path
from typing import IO

import numpy as np

from phasewatch.recordings.arrays import open_npy
from phasewatch.recordings.sizes import check_values, gzip_size
from phasewatch.recordings.source import BLOCK_VALUES, MAX_BYTES, Source
from phasewatch.recordings.spool import Spool, no_room
from phasewatch_edge.errors import InputError

_DAMAGED = "the archive is cut short, damaged or locked; copy it again, or unpack it"
_TOO_LARGE = f"it unpacks to over the limit of {MAX_BYTES // 10**9} GB; convert it to EDF or .npy"
_FAULTS = (EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile)


@contextmanager
def gunzipped(path: Path) -> Iterator[Path]:
    if gzip_size(path) > MAX_BYTES:
        # The last bytes of a file that was cut may read as any size.
        raise InputError(f"unless it is cut short, {_TOO_LARGE}")
    with gzip.open(path) as packed, _unpacked(packed) as plain:
        yield plain


def open_npz(path: Path) -> Source:
    try:
        with (
            zipfile.ZipFile(path) as archive,
            archive.open(_signal_in(archive, path)) as packed,
            _unpacked(packed) as plain,
        ):
            return _spooled(open_npy(plain))
    except InputError:
        raise
    except (*_FAULTS, ValueError) as error:
        raise InputError(_DAMAGED) from error


def _signal_in(archive: zipfile.ZipFile, path: Path) -> str:
    """Single values beside the signal, such as a rate, are passed over."""
    arrays = []
    for name in archive.namelist():
        with archive.open(name) as file:
            is_old = np.lib.format.read_magic(file) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0
                if is_old
                else np.lib.format.read_array_header_2_0
            )
            if (count := math.prod(read(file)[0])) > 1:
                arrays.append((name, count))
    if len(arrays) != 1:
        raise InputError(f"it holds {len(arrays)} arrays; save the signal alone with numpy.save")
    name, count = arrays[0]
    if archive.getinfo(name).file_size > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    check_values(path, count)
    return name


def _spooled(source: Source) -> Source:
    width = len(source.channels)
    spool, step = Spool(width), BLOCK_VALUES // max(width, 1)
    for first in range(0, int(source.frames) if width else 0, step):
        spool.append(np.column_stack(source.load(first, first + step, range(width))))
    return replace(source, load=lambda a, b, columns: list(spool.read(a, b).T[list(columns)]))


@contextmanager
def _unpacked(packed: IO[bytes] | BufferedIOBase) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        try:
            with path.open("wb") as plain:
                while block := packed.read(1 << 20):
                    plain.write(block)
                    if plain.tell() > MAX_BYTES:
                        raise InputError(_TOO_LARGE)
        except _FAULTS as error:
            raise InputError(_DAMAGED) from error
        except OSError as error:
            raise no_room(error) from error
        yield path
