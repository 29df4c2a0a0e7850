"""pandas' DataFrames, whose columns are judged as those of a text file are."""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Floats, Source, check_width, printable
from phasewatch.recordings.tables import names, table_source
from phasewatch.recordings.tables.filling import add_rows, are_events, new_table
from phasewatch.recordings.tables.grid import Stated
from phasewatch.recordings.tables.stamps import is_stamp, stamp_values
from phasewatch.recordings.tables.table import NO_VALUE, Column, Words
from phasewatch.recordings.text.cells import is_missing
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.errors import InputError

_SAMPLED_CELLS = 100


def frames_source(frames: Iterable[pd.DataFrame], request: Request, stated: float | None) -> Source:
    """The frames follow one another, with the same columns. A message's line is a row, from 1."""
    blocks = (_flat(frame) for frame in frames if len(frame))
    if (first := next(blocks, None)) is None:
        raise InputError("there are no samples; give a recording that holds a signal")
    check_width(first.shape[1] // 2)
    is_long = any(isinstance(one, str) and names.is_key(one) for one in first.columns)
    columns, words = [], []
    for place, (heading, cells) in enumerate(first.items()):
        name, unit = map(printable, name_and_unit(heading if isinstance(heading, str) else ""))
        column = _as_column(Column(place, name, unit), cells)
        if is_long and names.is_value(name) and column is None and _numbers(cells).notna().any():
            column = Column(place, name, unit)
        if column is None or (cells.dtype == bool and not is_chosen(name, request.names)):
            words.append(Words(place, name))
        else:
            columns.append(column)
    table, count = new_table(columns, words, request.names), 0
    for block in chain([first], blocks):
        block = block.set_axis(range(block.shape[1]), axis=1)
        lines, count = np.arange(count, count + len(block)) + 1, count + len(block)
        values = {at: _values(block[at], one, is_long) for at, one in table.columns.items()}
        add_rows(table, block, values, lines, ~are_events(table, block, values))
    return table_source(table, request, Stated(stated))


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """An index of times is a column like any other. Row numbers say nothing."""
    index = frame.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind not in "Mmf":
        return frame
    return frame.reset_index(names=[name or "time" for name in index.names], allow_duplicates=True)


def _as_column(column: Column, cells: "pd.Series[Any]") -> Column | None:
    """None if it holds words."""
    place, name, kind = column.place, column.name, cells.dtype.kind
    sample = [str(cell) for cell in cells.dropna()[:_SAMPLED_CELLS]]
    if kind == "m":
        return (
            Column(place, "time", "s")
            if names.is_time(name) or not place
            else Column(place, name, "s")
        )
    if kind in "biuf" or (kind == "O" and not sample):
        return column
    if kind == "M" or (sample and all(map(is_stamp, sample))):
        return Column(place, name, stamp=sample[0]) if sample else None
    numbers = sum(
        bool(re.fullmatch(r" *[-+]?[0-9.,]+([eE][-+]?[0-9]+)? *", cell)) for cell in sample
    )
    return (
        column if kind == "O" and cells.dtype != "category" and 2 * numbers > len(sample) else None
    )


def _numbers(cells: "pd.Series[Any]") -> "pd.Series[float]":
    return pd.to_numeric(cells.astype(object) if cells.dtype == "category" else cells, "coerce")


def _values(cells: "pd.Series[Any]", column: Column, is_long: bool) -> Floats:
    """Among a long table's values, a word is a state that has no number."""
    if column.stamp:
        return stamp_values(cells, column.stamp)
    if cells.dtype.kind == "m":
        return np.asarray(cells.to_numpy() / np.timedelta64(1, "s"))
    values = _numbers(cells).to_numpy(np.float64, na_value=np.nan)
    is_text = np.isnan(values) & cells.notna().to_numpy()
    may_be_words = is_long and names.is_value(column.name)
    if not may_be_words and not all(
        is_missing(str(one).strip()) for one in cells[is_text].unique()
    ):
        raise InputError(f"{column.title} holds text among its numbers; make each a number or NaN")
    return np.where(is_text, NO_VALUE, np.where(np.isnan(values), np.nan, values))
