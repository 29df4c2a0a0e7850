"""A table of numbers, kept in a temporary file and looked at a stretch of rows at a time."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from phasewatch.recordings.source import Floats, printable
from phasewatch.recordings.spool import Integers, Numbering, Spool
from phasewatch_edge.errors import InputError

# A cell that says there is no value is a NaN with its sign set. An empty cell says nothing.
NO_VALUE = math.copysign(math.nan, -1)
MOST_IN_MEMORY = 25_000_000  # Values.

_STRETCH_ROWS = 1 << 17
_STRETCH_CELLS = 1 << 21
_MOST_WORDS = 2048


@dataclass(frozen=True)
class Column:
    """One of stamps has a `stamp` as an example, and two values a row: day first, month first."""

    place: int
    name: str
    unit: str = ""
    stamp: str = ""
    values: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def heading(self) -> str:
        return f"{self.name} {self.unit}"

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.name else f"the column at cell {self.place + 1}"


@dataclass
class Words:
    """A column that is no signal, but may say what a row is of. A table keeps its cells as codes.

    A `place` below 0 is the units in the cells of the column `~place`.
    """

    place: int
    name: str
    is_key: bool = False  # Whether its format makes it part of a series' name.
    is_unit: bool = False
    spellings: list[str] = field(default_factory=list)
    _codes: dict[str, int] = field(default_factory=dict)

    @property
    def is_free_text(self) -> bool:
        return len(self.spellings) >= _MOST_WORDS

    def encode(self, cells: "pd.Series[Any]") -> Floats:
        """NaN for an empty cell, and for all once there are too many different ones."""
        if self.is_free_text:
            return np.full(len(cells), np.nan)
        codes, distinct = pd.factorize(cells)
        known = np.full(len(distinct) + 1, np.nan)
        known[: min(len(distinct), _MOST_WORDS)] = [*map(self._code, distinct[:_MOST_WORDS])]
        return known[codes]

    def _code(self, cell: object) -> float:
        text = printable(str(cell).removesuffix(".0")).strip("'\" ")
        if not text:
            return math.nan
        # A megawatt is no milliwatt.
        key = text if self.is_unit else unicodedata.normalize("NFKC", text).casefold().rstrip(".")
        code = self._codes.setdefault(key, len(self._codes))
        if code == len(self.spellings):
            self.spellings.append(text)
        return code


@dataclass(frozen=True)
class Stretch:
    """`empty_before` counts the rows with nothing in them just above each row, if any has."""

    columns: dict[int, Column]
    cells: dict[int, Floats]  # The columns' values and the words' codes.
    lines: Integers
    empty_before: Integers | None


class Table:
    """A reader may rename or remove `columns`, and move `first` and `end`, as it learns more."""

    def __init__(self, columns: Iterable[Column], words: Iterable[Words] = ()) -> None:
        self.columns = {column.place: column for column in columns}
        self.words = {one.place: one for one in words}
        self.empty = set(self.columns)  # The columns that have said nothing so far.
        self.numberless = set(self.columns)
        self.first = self.end = used = 0
        self._slots: dict[int, int | slice] = {}
        for place, column in self.columns.items():
            self._slots[place] = slice(used, used + 2) if column.stamp else used
            used += 2 if column.stamp else 1
        self._slots |= {place: used + at for at, place in enumerate(self.words)}
        self._spool = Spool(max(used + len(self.words), 1))
        self._lines, self._with_empty = Numbering(), Numbering()
        self.stretch_rows = min(_STRETCH_ROWS, _STRETCH_CELLS // self._spool.width)

    @property
    def rows(self) -> int:
        return self.end - self.first

    @property
    def edges(self) -> list[int]:
        """Of stretches that are equally long."""
        count = math.ceil(self.rows / self.stretch_rows)
        return [self.rows * n // count for n in range(count + 1)]

    def blank_copy(self) -> "Table":
        return Table(self.columns.values(), self.words.values())

    def append(
        self, cells: Mapping[int, Floats], lines: Integers, empty: Integers | int = 0
    ) -> None:
        """`empty` counts the empty rows above each of these, from the top of the table."""
        rows = np.empty((len(lines), self._spool.width))
        for place, slot in self._slots.items():
            rows[:, slot] = cells.get(place, np.nan)
        for place in self.numberless & set(cells):
            if is_report(cells[place]).any():
                self.empty.discard(place)
            if np.isfinite(cells[place]).any():
                self.numberless.remove(place)
        self._spool.append(rows)
        self._lines.append(lines)
        self._with_empty.append(np.arange(self.end, self.end + len(lines)) + empty)
        self.end += len(lines)

    def append_rows(self, stretch: Stretch, rows: Any) -> None:
        """Those of another table's stretch that `rows` indexes."""
        self.append({at: one[rows] for at, one in stretch.cells.items()}, stretch.lines[rows])

    def values(self, first: int, last: int) -> dict[int, Floats]:
        rows = self._spool.read(self.first + first, min(self.first + last, self.end))
        return {place: rows[:, self._slots[place]] for place in (*self.columns, *self.words)}

    def stretch(self, first: int, last: int) -> Stretch:
        cells = self.values(first, last)
        first, last = self.first + first, min(self.first + last, self.end)
        places = self._with_empty.read(first, last)
        return Stretch(
            {place: replace(one, values=cells[place]) for place, one in self.columns.items()},
            cells,
            self._lines.read(first, last),
            np.diff(places, prepend=places[:1] - 1) - 1
            if np.ptp(places[[0, -1]]) >= len(places)
            else None,
        )

    def stretches(self) -> Iterator[Stretch]:
        return (self.stretch(first, last) for first, last in pairwise(self.edges))


def is_report(values: Floats) -> Any:
    """Whether each cell gives a value, or says that there is none."""
    return ~np.isnan(values) | np.signbit(values)


def check_in_memory(values: int, purpose: str) -> None:
    if values > MOST_IN_MEMORY:
        raise InputError(
            f"{purpose} takes at most {MOST_IN_MEMORY:,} values, times included; "
            "export a shorter span or fewer signals"
        )
