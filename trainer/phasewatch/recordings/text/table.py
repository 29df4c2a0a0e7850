"""Parses the rows of a table into columns of numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.source import Floats, warn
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


@dataclass(frozen=True)
class Table:
    """The columns of numbers and of times, by their place in a row, and each row's line number.

    `empty` holds the line numbers of rows with nothing in them.
    """

    columns: dict[int, Floats]
    lines: NDArray[np.int64]
    empty: NDArray[np.int64]


def parse_table(lines: Iterable[str], layout: Layout, wanted: Sequence[int]) -> Table:
    parser = _Parser(layout, wanted)
    rest, number = islice(lines, layout.start, None), layout.start + 1
    while chunk := list(islice(rest, _CHUNK_CELLS // len(layout.kinds))):
        parser.add(chunk, number)
        number += len(chunk)
    return parser.finish()


class _Parser:
    def __init__(self, layout: Layout, wanted: Sequence[int]) -> None:
        self.layout = layout
        self.width = len(layout.kinds)
        self.parts: dict[int, list[Floats]] = {place: [] for place in wanted}
        self.lines: list[NDArray[np.int64]] = []
        self.empty: list[int] = []
        # Lines of words, which are a footer if no row follows them and an error otherwise.
        self.footer: list[int] = []
        self.short: list[int] = []

    def add(self, lines: Sequence[str], first_number: int) -> None:
        numbers: Sequence[int] = range(first_number, first_number + len(lines))
        flat = self._plain_cells(lines)
        if flat is None:
            numbers, flat = self._cells_line_by_line(lines, first_number)
        if not flat:
            return
        self.lines.append(np.array(numbers))
        cells = {place: flat[place :: self.width] for place in self.parts}
        for place in list(self.parts):
            try:
                self.parts[place].append(self._column(place, cells[place], numbers))
            except InputError:
                if self._holds_numbers(place, cells[place]):
                    raise
                del self.parts[place]  # it opened with no values, and turns out to hold notes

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
            or not all(np.isnan(part).all() for part in self.parts[place])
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
            self.short.append(number)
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

    def finish(self) -> Table:
        lines = np.concatenate(self.lines) if self.lines else np.empty(0, np.int64)
        count = len(lines)
        if self.short and self.short[-1] == lines[-1]:
            warn(f"line {self.short.pop()}, the last, is cut short and left out")
            count -= 1
        if self.short and not self.layout.headings:
            raise InputError(
                f"line {self.short[0]} has fewer than {self.width} cells; "
                "give every row the same columns"
            )
        if self.short:
            warn(f"{len(self.short)} rows, from line {self.short[0]}, lack cells; read as missing")
        if self.footer:
            warn(f"the text from line {self.footer[0]} on is not part of the table; left out")
        if count == 0:
            raise InputError("the table has no whole row; export it again")
        columns = {
            place: np.concatenate(self.parts.pop(place))[:count] for place in list(self.parts)
        }
        return Table(columns, lines[:count], np.array(self.empty, np.int64))


def _stamp(cell: str) -> tuple[float, float]:
    cell = clean(cell)
    return (math.nan, math.nan) if is_missing(cell) else parse_stamp(cell)
