"""pandas' DataFrames, whose columns are judged as those of a text file are."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import Floats, Source, check_width, printable
from phasewatch.recordings.tables import names, table_source
from phasewatch.recordings.tables.stamps import is_stamp, stamp_values
from phasewatch.recordings.tables.strays import Strays
from phasewatch.recordings.tables.table import Column, Table
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.errors import InputError

_SAMPLED_CELLS = 100


def frames_source(
    frames: Iterable[pd.DataFrame],
    given: float | None,
    stated: float | None,
    choices: Sequence[str | int],
) -> Source:
    """The frames follow one another, with the same columns. A message's line is a row, from 1."""
    blocks = (_flat(frame) for frame in frames if len(frame))
    if (first := next(blocks, None)) is None:
        raise InputError("there are no samples; give a recording that holds a signal")
    check_width(first.shape[1] // 2)
    columns, words = [], {}
    for place, (heading, cells) in enumerate(first.items()):
        name, unit = map(printable, name_and_unit(heading if isinstance(heading, str) else ""))
        column = _as_column(Column(place, name, unit), cells)
        if column is None or (names.is_kind(name) and names.is_label(name)):
            words[place] = name
        elif is_chosen(name, choices) or not (names.is_label(name) or cells.dtype == bool):
            columns.append(column)
    table, count = Table(columns), 0
    strays = Strays(table, words, choices)
    for block in chain([first], blocks):
        block = block.set_axis(range(block.shape[1]), axis=1)
        lines, count = np.arange(count, count + len(block)) + 1, count + len(block)
        values = {place: _values(block[place], one) for place, one in table.columns.items()}
        is_kept = ~strays.among(block, values, lines)
        table.append({place: one[is_kept] for place, one in values.items()}, lines[is_kept])
    return table_source(table, given, stated)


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


def _values(cells: "pd.Series[Any]", column: Column) -> Floats:
    if column.stamp:
        return stamp_values(cells, column.stamp)
    if cells.dtype.kind == "m":
        return np.asarray(cells.to_numpy() / np.timedelta64(1, "s"))
    try:
        return pd.to_numeric(cells).to_numpy(np.float64, na_value=np.nan)
    except (ValueError, TypeError):
        raise InputError(
            f"{column.title} holds text among its numbers; make each a number or NaN"
        ) from None
