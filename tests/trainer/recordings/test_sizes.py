"""Each file only claims its size, so a reader that began to unpack it would call it damaged."""

import gzip
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from phasewatch.recordings import read
from phasewatch.recordings.sizes import check_memory, check_values
from phasewatch_edge.errors import InputError
from tests.trainer.recordings import formats


def patch(path, at, content):
    whole = path.read_bytes()
    path.write_bytes(whole[:at] + content + whole[at:][len(content) :])


def claim_in_zip(path, size):
    patch(path, path.read_bytes().rindex(b"PK\1\2") + 24, struct.pack("<I", size))


def parquet(path):
    nothing = pyarrow.table({"x": pyarrow.nulls(10**7)})
    with pyarrow.parquet.ParquetWriter(path, nothing.schema) as file:
        for _ in range(30):
            file.write_table(nothing, row_group_size=10**7)


def h5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**10,), "f4", chunks=True)


def mat(path):
    packed = zlib.compress(struct.pack("<II", 14, 3 * 10**9))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def mat73(path):
    formats.mat73(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("x", (1, 10**9), "f8", chunks=True)


def flac(path):
    formats.flac(path)
    patch(path, 22, struct.pack(">I", 4 * 10**9))


def xlsx(path):
    formats.xlsx(path)
    claim_in_zip(path, 3 * 10**9)


def ods(path):
    row = '<table:table-row table:number-rows-repeated="999999">{}</table:table-row>'.format(
        '<table:table-cell table:number-columns-repeated="999" office:value-type="float"/>'
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("content.xml", f"<table:table>{row}</table:table>")


def npz(path):
    np.savez_compressed(path, formats.VALUES)
    claim_in_zip(path, 3 * 10**9)


def gz(path):
    path.write_bytes(gzip.compress(b"1\n" * 2 * 10**6, 0)[:-4] + struct.pack("<I", 3 * 10**9))


def xdfz(path):
    gz(path)


@pytest.mark.parametrize("write", [parquet, h5, mat, mat73, flac, xlsx, ods, npz, gz, xdfz])
def test_a_file_that_would_unpack_past_a_limit_is_refused_from_its_header(write, tmp_path):
    write(path := tmp_path / f"a.{write.__name__}")
    with pytest.raises(InputError, match=r"the limit (of|for a file of its size is) [0-9]"):
        read(path, rate=100)


def test_the_limits_grow_with_the_file(tmp_path):
    with (path := tmp_path / "a").open("wb") as file:
        file.truncate(10**8)
    check_values(path, 1_500_000_000)
    check_memory(path, 11 * 10**9)
    with pytest.raises(InputError, match="1,500,000,000"):
        check_values(path, 1_500_000_001)


def test_a_flac_file_of_unknown_length_is_not_called_too_large(tmp_path):
    formats.flac(path := tmp_path / "a.flac")
    patch(path, 22, bytes(4))
    with pytest.raises(InputError, match="no length"):
        read(path)


def sheet_with(path, cells):
    book = openpyxl.Workbook()
    for row in [["ecg"], *formats.VALUES[:30, :1].tolist()]:
        book.active.append(row)
    for cell in cells:
        book.active[cell] = 5
    book.save(path)
    return path


@pytest.mark.parametrize("cell", ["XFD1048576", "A1048576", "XFD5"])
def test_a_stray_far_cell_is_named_and_left_out(cell, tmp_path, caplog):
    recording = read(sheet_with(tmp_path / "a.xlsx", [cell]), rate=1)
    assert recording.values.tolist() == formats.VALUES[:30, :1].tolist()
    assert repr(cell) in caplog.text


def test_many_far_cells_are_refused_by_the_last(tmp_path):
    with pytest.raises(InputError, match=r"cell XFD900019 .* the limit"):
        read(sheet_with(tmp_path / "a.xlsx", [f"XFD{900_000 + n}" for n in range(20)]), rate=1)
