"""Parses the rows of a table into columns of numbers."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.spool import Spool
from phasewatch.recordings.text.cells import Kind, cells_of
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.lines import clean, is_comment, split
from phasewatch.recordings.text.numbers import (
    is_missing,
    is_number,
    parse_number,
    parse_plain_numbers,
)
from phasewatch.recordings.text.stamps import is_stamp, parse_stamp
from phasewatch_edge.errors import InputError

_CHUNK_CELLS = 50_000
_MAX_FOOTER_LINES = 5
_STRETCH_ROWS = 1 << 17
_STRETCH_CELLS = 1 << 21


@dataclass(frozen=True)
class Table:
    """The columns of numbers and of times, by their place in a row, and each row's line number.

    `empty_before` counts the rows with nothing in them just above each row.
    """

    columns: dict[int, Floats]
    lines: NDArray[np.int64]
    empty_before: Floats


@dataclass(frozen=True)
class SpooledTable:
    """A spooled row is its line number, `empty_before`, and each column's `slots`."""

    spool: Spool
    slots: dict[int, int | slice]
    rows: int

    @property
    def stretch_rows(self) -> int:
        """How many rows to hold in memory at once."""
        return min(_STRETCH_ROWS, _STRETCH_CELLS // self.spool.width)

    def stretch(self, first: int, last: int) -> Table:
        rows = self.spool.read(first, min(last, self.rows))
        columns = {place: rows[:, slot] for place, slot in self.slots.items()}
        return Table(columns, rows[:, 0].astype(np.int64), rows[:, 1])


def parse_table(
    lines: Iterable[str], layout: Layout, wanted: Sequence[int], advance: Callable[[int], object]
) -> SpooledTable:
    """`advance` is told of the characters as they are parsed."""
    parser = _Parser(layout, wanted)
    rest, number = islice(lines, layout.start, None), layout.start + 1
    while chunk := list(islice(rest, _CHUNK_CELLS // len(layout.kinds))):
        parser.add(chunk, number)
        number += len(chunk)
        advance(sum(map(len, chunk)) + len(chunk))
    return parser.finish()


class _Parser:
    def __init__(self, layout: Layout, wanted: Sequence[int]) -> None:
        self.layout = layout
        self.width = len(layout.kinds)
        self.slots: dict[int, int | slice] = {}
        used = 2
        for place in wanted:
            is_time = layout.kinds[place] is Kind.STAMP
            self.slots[place] = slice(used, used + 2) if is_time else used
            used += 1 + is_time
        self.spool = Spool(used)
        self.has_values: set[int] = set()
        self.empty: list[int] = []
        self.empty_run = 0
        # Lines of words, which are a footer if no row follows them and an error otherwise.
        self.footer: list[int] = []
        self.short_rows = self.first_short = self.last_short = self.last_line = 0

    def add(self, lines: Sequence[str], first_number: int) -> None:
        numbers: Sequence[int] = range(first_number, first_number + len(lines))
        flat = self._plain_cells(lines)
        if flat is None:
            numbers, flat = self._cells_line_by_line(lines, first_number)
        rows = np.full((len(numbers), self.spool.width), np.nan)
        rows[:, 0] = numbers
        runs = np.bincount(np.searchsorted(rows[:, 0], self.empty), minlength=len(rows) + 1)
        runs[0] += self.empty_run
        rows[:, 1], self.empty_run, self.empty = runs[:-1], int(runs[-1]), []
        if not flat:
            return
        for place, slot in list(self.slots.items()):
            cells = flat[place :: self.width]
            try:
                rows[:, slot] = self._column(place, cells, numbers)
            except InputError:
                if self._holds_numbers(place, cells):
                    raise
                del self.slots[place]  # it opened with no values, and turns out to hold notes
            if not np.isnan(rows[:, slot]).all():
                self.has_values.add(place)
        self.spool.append(rows)
        self.last_line = numbers[-1]

    def _plain_cells(self, lines: Sequence[str]) -> list[str] | None:
        """One split for all the lines, if each is an unquoted row of the right width."""
        delimiter, text = self.layout.delimiter, "\n" + "\n".join(lines)
        if self.footer or delimiter not in (",", ";", "\t") or '"' in text:
            return None
        if {line.count(delimiter) for line in lines} != {self.width - 1}:
            return None
        if re.search(r"\n(?!-?[0-9])", text):
            return None
        return delimiter.join(lines).split(delimiter)

    def _cells_line_by_line(
        self, lines: Sequence[str], first_number: int
    ) -> tuple[list[int], list[str]]:
        numbers, flat = [], []
        for number, line in enumerate(lines, first_number):
            row = split(line, self.layout.delimiter)
            opens_with_digit = line.lstrip(' "-+')[:1].isdigit()
            if len(row) != self.width or not opens_with_digit or self.footer:
                row = self._odd_row(number, line)
            if row:
                numbers.append(number)
                flat += row
        return numbers, flat

    def _holds_numbers(self, place: int, cells: Sequence[str]) -> bool:
        return (
            self.layout.kinds[place] is not Kind.EMPTY
            or any(is_number(clean(cell)) for cell in cells)
            or place in self.has_values
        )

    def _odd_row(self, number: int, line: str) -> list[str]:
        """The line's cells, made up to the table's width; none if it is not a row."""
        layout = self.layout
        row = cells_of(line, layout.delimiter)
        if is_comment(line):
            return []
        if not any(row) and line.strip() != '""':  # which is how pandas writes a lone NaN
            self.empty.append(number)
            return []
        if self._is_words(row):
            if not (layout.headings and self._repeats_heading(row)):
                self.footer.append(number)
            if len(self.footer) <= _MAX_FOOTER_LINES:
                return []
        if self.footer:
            raise InputError(f"line {self.footer[0]} is not a row of numbers; mend or remove it")
        if any(row[self.width :]) and len(row) > len(layout.headings):
            raise self._ragged(number, len(row))
        lacks_value = any(kind is Kind.NUMBER for kind in layout.kinds[len(row) :])
        if lacks_value and not all(map(is_missing, row)):
            self.short_rows += 1
            self.first_short, self.last_short = self.first_short or number, number
        return (row + [""] * self.width)[: self.width]

    def _is_words(self, row: Sequence[str]) -> bool:
        for cell, kind in zip(row, self.layout.kinds, strict=False):
            if kind in (Kind.NUMBER, Kind.STAMP):
                return not (is_number(cell) or is_missing(cell) or is_stamp(cell))
        return True

    def _repeats_heading(self, row: Sequence[str]) -> bool:
        pairs = zip(row, self.layout.headings, strict=False)
        return any(name for name, _ in self.layout.headings) and all(
            cell.startswith(name) for cell, (name, _) in pairs
        )

    def _ragged(self, number: int, count: int) -> InputError:
        hint = ", and export decimal commas with semicolons" if self.layout.delimiter == "," else ""
        return InputError(
            f"line {number} has {count} cells where the table has {self.width}; "
            f"give every row the same columns{hint}"
        )

    def _column(self, place: int, cells: Sequence[str], numbers: Sequence[int]) -> Floats:
        mark, is_time = self.layout.marks[place], self.layout.kinds[place] is Kind.STAMP
        if not is_time:
            try:
                return parse_plain_numbers(cells, mark)
            except ValueError:
                pass
        values: list[float | tuple[float, float]] = []
        try:
            for cell in cells:
                values.append(_stamp(cell) if is_time else parse_number(cell, mark))
        except ValueError:
            # The cell is not quoted, since it might be someone's name.
            raise InputError(
                f"line {numbers[len(values)]}, cell {place + 1} is not plainly "
                f"{'a time' if is_time else 'a number'}; mend it, or leave it empty"
            ) from None
        return np.array(values)

    def finish(self) -> SpooledTable:
        count, short = self.spool.rows, self.short_rows
        if short and self.last_short == self.last_line:
            warn(f"line {self.last_line}, the last, is cut short and left out")
            count, short = count - 1, short - 1
        if short and not self.layout.headings:
            raise InputError(
                f"line {self.first_short} has fewer than {self.width} cells; "
                "give every row the same columns"
            )
        if short:
            warn(f"{short} rows, from line {self.first_short}, lack cells; read as missing")
        if self.footer:
            warn(f"the text from line {self.footer[0]} on is not part of the table; left out")
        if count == 0:
            raise InputError("the table has no whole row; export it again")
        return SpooledTable(self.spool, self.slots, count)


def _stamp(cell: str) -> tuple[float, float]:
    cell = clean(cell)
    return (math.nan, math.nan) if is_missing(cell) else parse_stamp(cell)
