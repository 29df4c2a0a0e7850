"""A table of numbers, kept in a temporary file and looked at a stretch of rows at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch.recordings.spool import Integers, Numbering, Spool

_STRETCH_ROWS = 1 << 17
_STRETCH_CELLS = 1 << 21


@dataclass(frozen=True)
class Column:
    """One of stamps has a `stamp` as an example, and two values a row: day first, month first."""

    place: int
    name: str
    unit: str = ""
    stamp: str = ""
    values: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.name else f"the column at cell {self.place + 1}"


@dataclass(frozen=True)
class Stretch:
    """`empty_before` counts the rows with nothing in them just above each row, if any has."""

    columns: dict[int, Column]
    lines: Integers
    empty_before: Integers | None


class Table:
    """A reader may rename or remove `columns`, and move `first` and `end`, as it learns more."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = {column.place: column for column in columns}
        self.first = self.end = used = 0
        self._slots: dict[int, int | slice] = {}
        for place, column in self.columns.items():
            self._slots[place] = slice(used, used + 2) if column.stamp else used
            used += 2 if column.stamp else 1
        self._spool = Spool(max(used, 1))
        self._lines, self._with_empty = Numbering(), Numbering()
        self.stretch_rows = min(_STRETCH_ROWS, _STRETCH_CELLS // self._spool.width)

    @property
    def rows(self) -> int:
        return self.end - self.first

    def append(
        self, values: Mapping[int, Floats], lines: Integers, empty: Integers | int = 0
    ) -> None:
        """`empty` counts the empty rows above each of these, from the top of the table."""
        rows = np.empty((len(lines), self._spool.width))
        for place, slot in self._slots.items():
            rows[:, slot] = values.get(place, np.nan)
        self._spool.append(rows)
        self._lines.append(lines)
        self._with_empty.append(np.arange(self.end, self.end + len(lines)) + empty)
        self.end += len(lines)

    def values(self, first: int, last: int) -> dict[int, Floats]:
        rows = self._spool.read(self.first + first, min(self.first + last, self.end))
        return {place: rows[:, self._slots[place]] for place in self.columns}

    def stretch(self, first: int, last: int) -> Stretch:
        found = self.values(first, last).items()
        first, last = self.first + first, min(self.first + last, self.end)
        places = self._with_empty.read(first, last)
        return Stretch(
            {place: replace(self.columns[place], values=values) for place, values in found},
            self._lines.read(first, last),
            np.diff(places, prepend=places[:1] - 1) - 1
            if np.ptp(places[[0, -1]]) >= len(places)
            else None,
        )
