"""Judges each line that is no plain row of its table, and says what became of them."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from enum import Enum, auto

from phasewatch.recordings.source import warn
from phasewatch.recordings.tables.stamps import parse_stamp
from phasewatch.recordings.tables.table import NO_VALUE, Column, Table
from phasewatch.recordings.text.cells import (
    Kind,
    Row,
    cells_of,
    is_missing,
    is_number,
    kind_of,
    number_and_unit,
)
from phasewatch.recordings.text.exports import stated_rate
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.lines import is_comment
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire import lines

# A wire spoils a line now and then. More are a layout that was misunderstood.
_ROWS_TO_A_SPOILED_ONE, _ROWS_TO_THE_FIRST = 50, 20
_SAME_COLUMNS = "give every row the same columns"


class Verdict(Enum):
    EMPTY = auto()
    NO_ROW = auto()


class OddLines:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._width = layout, len(layout.kinds)
        self.numeric = [
            at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.STAMP)
        ]
        self._counts = Counter[str]()
        self._firsts: dict[str, str] = {}
        self._rates: dict[float, int] = {}
        self._last_short = self._shortest = 0
        self._last_short_is = ""

    def read(
        self, number: int, line: str, columns: Mapping[int, Column]
    ) -> Verdict | dict[int, float | tuple[float, float]]:
        row = cells_of(line, self._layout.delimiter)
        if not any(row) and line.strip() != '""':  # which is how pandas writes a lone NaN
            return Verdict.EMPTY
        if is_comment(line) or self._is_remark(line, row):
            self._note_remark(number, line, row)
            return Verdict.NO_ROW
        if self._is_of_another_kind(row):
            self._note("other", f"line {number} is a row of another kind, with other cells")
            return Verdict.NO_ROW
        nothing = dict.fromkeys(columns, math.nan)
        if any(map(is_number, row[self._width :])) and len(row) > len(self._layout.headings):
            hint = ", and export decimal commas with semicolons" * (self._layout.delimiter == ",")
            self._note(
                "spoiled",
                f"line {number} has {len(row)} cells where the table has {self._width}; "
                f"{_SAME_COLUMNS}{hint}",
            )
            return {**nothing}
        if len(row) <= self.numeric[-1] and not all(map(is_missing, row)):
            kind = "short" if self._layout.headings else "spoiled"
            self._note(
                kind,
                f"line {number} has fewer than {self._width} cells; {_SAME_COLUMNS}",
            )
            # Once a column has ended, rows of that length are whole.
            if len(row) != self._shortest or kind == "spoiled":
                self._last_short, self._last_short_is, self._shortest = number, kind, len(row)
            if kind == "spoiled":
                return {**nothing}
        return {**nothing} | {
            at: self._value(number, row[at], one) for at, one in columns.items() if at < len(row)
        }

    def account(self, table: Table, rate: float | None) -> None:
        counts, firsts = self._counts, self._firsts
        if table.rows and table.stretch(table.rows - 1, table.rows).lines[0] == self._last_short:
            warn(f"line {self._last_short}, the last, is cut short and left out")
            table.end -= 1
            counts[self._last_short_is] -= 1
        if counts["spoiled"] > max(
            table.rows // _ROWS_TO_A_SPOILED_ONE, table.rows >= _ROWS_TO_THE_FIRST
        ):
            raise InputError(firsts["spoiled"])
        for other, number in self._rates.items():
            if rate and not math.isclose(other, rate, rel_tol=0.02):
                raise InputError(f"line {number} states another rate; split the file there")
        for kind, fate in (
            ("spoiled", "read as missing"),
            ("short", "read as missing"),
            ("state", "read as missing"),
            ("remark", "left out"),
            ("other", "left out"),
        ):
            if count := counts[kind]:
                warn(
                    firsts[kind].partition(";")[0]
                    + f" (and {count - 1} more like it)" * (count > 1)
                    + f"; {fate}"
                )

    def _is_of_another_kind(self, row: Row) -> bool:
        """As `ACC,1,2,3` is among rows such as `ECG,512`. Under a heading, one may lack cells."""
        layout = self._layout
        if Kind.TEXT not in layout.kinds[: len(row)]:
            return False
        is_long = any(map(is_number, row[max(self._width, len(layout.headings)) :]))
        is_short = len(row) <= self.numeric[-1] and not layout.headings
        place = layout.kinds.index(Kind.TEXT)
        is_plain = [*map(kind_of, row)].count(Kind.TEXT) == layout.kinds.count(Kind.TEXT)
        return (is_long or is_short) and is_plain and row[place] != layout.examples[place]

    def _is_remark(self, line: str, row: Row) -> bool:
        """As against a sample that was spoiled, and keeps its place."""
        places = self.numeric if self._layout.kinds[0] is Kind.TEXT else sorted({0, *self.numeric})
        places = [at for at in places if at not in self._layout.with_words] or places
        lead, *others = [row[at] for at in places if at < len(row)] or ["words"]
        if kind_of(number_and_unit(lead)[0]) is not Kind.TEXT or (
            self._layout.kinds[places[0]] is Kind.EMPTY and not self._layout.is_known
        ):
            return False
        is_in_a_row = len(row) == self._width and others and all(map(is_number, others))
        has_unit = re.fullmatch(r"[-+(]?[0-9][0-9.,]* ?\S{0,6}", lead)
        if (is_in_a_row and re.search("[0-9]", lead)) or has_unit:
            return False
        return bool(re.search("[A-Za-z]{3}", lead)) or not lines.parse(line.encode()).lost

    def _note_remark(self, number: int, line: str, row: Row) -> None:
        if rate := stated_rate(line):
            self._rates.setdefault(rate, number)
        names, said = (
            [name for name, _ in self._layout.headings],
            [name_and_unit(cell)[0] for cell in row],
        )
        if said != names and sorted(said) == sorted(names):
            raise InputError(
                f"line {number} puts the columns in another order; split the file there"
            )
        if not is_comment(line) and said[: len(names) or None] != names:
            self._note("remark", f"line {number} is not a row of numbers")

    def _value(self, number: int, cell: str, column: Column) -> float | tuple[float, float]:
        try:
            if column.stamp and not is_missing(cell):
                return parse_stamp(cell)
            return self._layout.number(cell, column.place)[0]
        except ValueError:
            # The cell is not quoted, since it might be someone's name.
            self._note(
                "state" if column.place in self._layout.with_words else "spoiled",
                f"line {number}, cell {column.place + 1} is not plainly "
                f"{'a time' if column.stamp else 'a number'}; mend it, or leave it empty",
            )
            return NO_VALUE

    def _note(self, kind: str, text: str) -> None:
        self._counts[kind] += 1
        self._firsts.setdefault(kind, text)
