"""Excel and OpenDocument workbooks."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.recordings.foreign.parcels import BLOCK_ROWS, Choices, Text
from phasewatch.recordings.foreign.sheet_sizes import within_limits
from phasewatch.recordings.source import warn
from phasewatch_edge.errors import InputError


def read(path: Path, choices: Choices) -> Iterator[Any]:
    """The sheet with the most numbers, as text: it may have titles and units above its table."""
    from python_calamine import CalamineWorkbook

    with within_limits(path) as stream:
        book = CalamineWorkbook.from_filelike(stream)
    sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    counts = [
        one.height and sum(isinstance(cell, int | float) for row in one.iter_rows() for cell in row)
        for one in sheets
    ]
    sheet = sheets[int(np.argmax(counts))]
    if not sheet.height:
        raise InputError("the workbook is empty; give one that holds a signal")
    if sum(map(bool, counts)) > 1:
        warn(f"only sheet {sheets.index(sheet) + 1} is read, which holds the most numbers")
    yield Text()
    rows = iter(sheet.iter_rows())
    while block := list(islice(rows, BLOCK_ROWS)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            map(_cell_text, row) for row in block
        )
        yield text.getvalue()


def _cell_text(cell: object) -> str:
    """A number is written so that its point cannot be taken to set off thousands."""
    if isinstance(cell, float):
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    return " ".join(str(cell).split())
