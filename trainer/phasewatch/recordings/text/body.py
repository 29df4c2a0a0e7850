"""Fills a table from parsed blocks. Only the lines that are odd are looked at one by one."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd

from phasewatch.arrays import Flags
from phasewatch.recordings.source import Floats
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables.filling import add_rows, are_events, is_clock
from phasewatch.recordings.tables.stamps import stamp_values
from phasewatch.recordings.tables.table import NO_VALUE, Column, Table, is_report
from phasewatch.recordings.text.cells import Kind, kind_of, number_and_unit
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.lines import COMMENT, SPACES, clean
from phasewatch.recordings.text.odd_lines import OddLines, Verdict
from phasewatch.recordings.text.parser import Block

_NAN = re.compile(r"\b(nan|NaN)\b")


class Body:
    def __init__(self, layout: Layout, table: Table) -> None:
        self._layout, self._width, self._table = layout, len(layout.kinds), table
        self._odd = OddLines(layout)
        self._next_line, self._empty_rows = layout.start + 1, 0
        # Columns that opened with no values may turn out to hold notes.
        self._unproven = {
            one.place
            for one in table.columns.values()
            if layout.kinds[one.place] is Kind.EMPTY and not layout.is_known
        }

    def add(self, block: Block) -> None:
        cells = block.cells
        numbers = np.arange(self._next_line, self._next_line + len(cells))
        self._next_line += len(cells)
        self._drop_notes(cells)
        values = {place: self._values(cells, one) for place, one in self._table.columns.items()}
        is_kept = ~are_events(self._table, cells, values)
        empty: Integers | int = self._empty_rows
        if len(odd := np.flatnonzero(self._are_odd(block, values) & is_kept)):
            lines, is_empty = block.text.split("\n"), np.zeros(len(cells), bool)
            values = {place: one.copy() for place, one in values.items()}
            for row in odd.tolist():
                found = self._odd.read(int(numbers[row]), lines[row], self._table.columns)
                if isinstance(found, Verdict):
                    is_kept[row], is_empty[row] = False, found is Verdict.EMPTY
                else:
                    for place, value in found.items():
                        values[place][row] = value
            empty = (self._empty_rows + np.cumsum(is_empty))[is_kept]
            self._empty_rows += int(is_empty.sum())
        _mark_spelled_nans(block.text, values)
        add_rows(self._table, cells, values, numbers, is_kept, empty)

    def finish(self, stated_rate: float | None) -> Table:
        self._odd.account(self._table, stated_rate)
        columns = self._table.columns
        labels = self._layout.with_words & self._table.numberless
        if any(place not in labels and not is_clock(one) for place, one in columns.items()):
            for place in labels:  # A `state` that is always a word.
                columns.pop(place, None)
        return self._table

    def _are_odd(self, block: Block, values: Mapping[int, Floats]) -> Flags:
        """Rows that are too long, too short, blank, comments, or hold what is no plain value."""
        (cells, text), delimiter = block, self._layout.delimiter
        is_odd = np.zeros(len(cells), bool)
        if self._width in cells:
            is_odd |= cells[self._width].notna().to_numpy()
        lacking = {
            at: ~is_report(values[at])
            if at in self._layout.with_words
            else np.isnan(np.fmax(*values[at].T) if one.stamp else values[at])
            for at, one in self._table.columns.items()
        }
        for place in (place for place, lacks in lacking.items() if lacks.any()):
            is_last = place == max(self._odd.numeric) and delimiter
            may_be_short = is_last and (
                delimiter == SPACES or text.count(delimiter) != len(cells) * (self._width - 1)
            )
            is_odd |= lacking[place] & (True if may_be_short else cells[place].notna().to_numpy())
        if cells[0].dtype.kind == "O" and any(mark in text for mark in ("#", "%", "//")):
            is_odd |= cells[0].astype(str).str.match(COMMENT).to_numpy(bool)
        return np.asarray(is_odd | reduce(np.logical_and, lacking.values(), np.ones_like(is_odd)))

    def _drop_notes(self, cells: pd.DataFrame) -> None:
        for place in list(self._unproven):
            distinct = cells[place].dropna().unique()[:100]
            kinds = {kind_of(number_and_unit(clean(str(cell)))[0]) for cell in distinct}
            if Kind.NUMBER in kinds or Kind.TEXT in kinds:
                self._unproven.remove(place)
            if Kind.TEXT in kinds and Kind.NUMBER not in kinds:
                self._table.columns.pop(place, None)

    def _values(self, block: pd.DataFrame, column: Column) -> Floats:
        """NaN for whatever is not plainly a value. The block gains a column of any units."""
        written = cells = block[place := column.place]
        if column.stamp:
            return stamp_values(cells, column.stamp)
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(np.float64)
        cells = cells.astype(str)
        if self._layout.marks[place] == ",":
            cells = cells.str.replace(".", "?").str.replace(",", ".")
        values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, copy=True)
        codes, others = pd.factorize(written.where(np.isnan(values)))
        numbers, units = np.full(len(others) + 1, np.nan), np.full(len(others) + 1, None)
        for at, cell in enumerate(others):
            with suppress(ValueError):
                numbers[at], unit = self._layout.number(clean(str(cell)), place)
                units[at] = unit or None
        if units.any():
            block[~place] = units[codes]
        return np.where(codes < 0, values, numbers[codes])


def _mark_spelled_nans(text: str, values: dict[int, Floats]) -> None:
    """pandas reads `NaN` as it does an empty cell."""
    lacking = [at for at, one in values.items() if one.ndim == 1 and np.isnan(one).any()]
    if lacking and ("nan" in text or "NaN" in text):
        lines = text.split("\n")[: len(values[lacking[0]])]
        is_spelled = np.array([bool(_NAN.search(line)) for line in lines])
        for place in lacking:
            values[place] = np.where(is_spelled & np.isnan(values[place]), NO_VALUE, values[place])
