"""Looks into a zipped workbook first, since its library lays out every cell between the corners."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from phasewatch.recordings.sizes import check_memory
from phasewatch.recordings.source import some_of, warn

_CELL_BYTES = 32  # In the library's memory. In a sheet's XML a filled cell takes about as many.
# So few cells, beyond so many empty rows or columns, are a slip of the keyboard.
_MOST_STRAYS, _FAR_ROWS, _FAR_COLUMNS = 10, 10_000, 500
_SHEET = re.compile(r"xl/worksheets/[^/]*\.xml")
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)([0-9]+)"')
_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c (?:[^<>]* )?r="([A-Z]+)([0-9]+)"[^<>]*(?<!/)>(?!</).*?</(?:\w+:)?c>', re.DOTALL
)
_OPEN_DOCUMENT_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)([ />][^<>]*)")
_LONG_REPEAT = re.compile(rb'-repeated="[0-9]{3}')


def within_limits(path: Path) -> IO[bytes]:
    """The workbook, or a copy of it without its stray cells."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":  # By its start, since an old .xls may end with a zipped theme.
            return path.open("rb")
    with zipfile.ZipFile(path) as book:
        check_memory(path, sum(part.file_size for part in book.infolist()))
        mended = {}
        for part in book.infolist():
            if part.filename == "content.xml":
                for rows, columns in _open_document_corners(book.read(part)):
                    _check_corner(path, rows, columns)
            elif _SHEET.fullmatch(part.filename) and _is_sparse(book, part):
                sheet = _without_strays(path, book.read(part))
                if len(sheet) < part.file_size:
                    mended[part.filename] = sheet
        if not mended:
            return path.open("rb")
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as plain:
            for name in book.namelist():
                plain.writestr(name, mended.get(name) or book.read(name))
    copy.seek(0)
    return copy


def _is_sparse(book: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> bool:
    """Its stated corner only raises the doubt, since cells that are merely coloured count too."""
    with book.open(sheet) as file:
        corner = _DIMENSION.search(file.read(4096))
    return not corner or _column(corner[1]) * int(corner[2]) > sheet.file_size / 4


def _without_strays(path: Path, sheet: bytes) -> bytes:
    found = ((int(one[2]), _column(one[1]), *one.span()) for one in _FILLED_CELL.finditer(sheet))
    cells = np.fromiter(found, np.dtype((np.int64, 4)))
    is_stray = np.zeros(len(cells), bool)
    for places, far in ((cells[:, 0], _FAR_ROWS), (cells[:, 1], _FAR_COLUMNS)):
        last = np.sort(places)[-_MOST_STRAYS - 1 :]
        if len(cells) > 2 * _MOST_STRAYS and len(jumps := np.flatnonzero(np.diff(last) > far)):
            is_stray |= places > last[jumps[0]]
    _check_corner(path, *cells[~is_stray, :2].max(axis=0, initial=0).tolist())
    if strays := cells[is_stray].tolist():
        names = [_cell_name(row, column) for row, column, _, _ in strays]
        warn(f"left out, as far from the other cells of its sheet: {some_of(map(repr, names))}")
    for _, _, start, end in reversed(strays):
        sheet = sheet[:start] + sheet[end:]
    return sheet


def _open_document_corners(content: bytes) -> Iterator[tuple[int, int]]:
    """Each sheet's last filled row and column. One tag may stand for a million of either."""
    row = column = last_row = last_column = 0
    for tag in _OPEN_DOCUMENT_TAG.finditer(content) if _LONG_REPEAT.search(content) else ():
        kind, attributes = tag.groups()
        repeats = b"-repeated" in attributes and re.search(rb'-repeated="([0-9]+)', attributes)
        count = int(repeats[1]) if repeats else 1
        if kind == b"-cell":
            column += count
            if b"value-type" in attributes:
                last_row, last_column = row, max(column, last_column)
        elif kind == b"-row":
            row, column = row + count, 0
        else:
            yield last_row, last_column
            row = last_row = last_column = 0
    yield last_row, last_column


def _check_corner(path: Path, rows: int, columns: int) -> None:
    sheet = f"a sheet that reaches to cell {_cell_name(rows, columns)}"
    check_memory(path, rows * columns * _CELL_BYTES, sheet, "clear any cells far from its table")


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{letters}{row}"
