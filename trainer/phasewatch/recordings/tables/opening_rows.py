"""Finds what heads the data in the shape of a row."""

from collections.abc import Sequence

import numpy as np

from phasewatch.recordings.source import warn
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables.columns import unix_unit
from phasewatch.recordings.tables.table import Column, Table

_OPENING_ROWS, _ROWS_TO_COMPARE = 3, 10
_WILD_SPANS = 50


def drop_opening_rows(table: Table, signals: Sequence[Column], lines: Integers) -> None:
    """A time of starting or a count of rows may stand above the data, in the shape of a row."""
    values = np.column_stack([column.values[:1000] for column in signals]).clip(-1e30, 1e30)
    rest = values[_OPENING_ROWS:]
    if len(rest) < _ROWS_TO_COMPARE or np.isnan(rest).all(axis=0).any():
        return
    low, high = np.nanmin(rest, axis=0), np.nanmax(rest, axis=0)
    for row, line in zip(values[:_OPENING_ROWS], lines, strict=False):
        beyond = np.maximum(row - high, low - row)
        is_wild = (beyond > _WILD_SPANS * (high - low)) & (high > low) & (row != 0)
        is_count = (row == table.rows - 1) & (beyond > high - low)
        is_start = is_wild.any() and unix_unit(row) and not unix_unit(high)
        if not (is_count.all() or is_start):
            if is_wild.all():
                warn(f"line {line} is far from the values after it; remove it if it is no sample")
            return
        warn(f"line {line} holds {'a time' if is_start else 'the count of rows'}, and is left out")
        table.first += 1
