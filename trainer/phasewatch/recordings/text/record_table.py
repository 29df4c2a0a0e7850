"""Makes a table of rows that name their own fields, with a column for every name."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice

import numpy as np
import pandas as pd

from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import Floats, check_width, printable, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.filling import add_rows, are_events, new_table
from phasewatch.recordings.tables.stamps import is_stamp, stamp_values
from phasewatch.recordings.tables.table import NO_VALUE, Column, Table, Words, check_in_memory
from phasewatch.recordings.text.cells import is_number, parse_number
from phasewatch.recordings.text.records import Record
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.link.wire.fields import Fields, Tag

_BLOCK_ROWS = 20_000
# In a block, NaN is a field that a row lacks, and this is one that has no value.
_NULL = math.inf


class _Survey:
    """What each field has held. A field's units go in a column of their own, at `~place`."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}
        self.numbers, self.texts = Counter[int](), Counter[int]()
        self.stamps: dict[int, str] = {}
        self.tags: set[int] = set()
        self.with_units: set[int] = set()
        self._split = lru_cache(maxsize=4096)(name_and_unit)

    def row(self, fields: Fields) -> dict[int, float | str]:
        row: dict[int, float | str] = {}
        for heading, value in fields.items():
            name, unit = self._split(heading)
            if self.places.get(name) in row:  # As in `temp (C)` beside `temp (F)`.
                name, unit = heading, ""
            if (place := self.places.setdefault(name, len(self.places))) == len(self.places) - 1:
                check_width(place // 2)
            if unit:
                row[~place] = unit
                self.with_units.add(place)
            row[place] = self._noted(place, value)
        return row

    def _noted(self, place: int, value: float | str) -> float | str:
        if isinstance(value, Tag):
            self.tags.add(place)
        elif isinstance(value, str) and len(value) < 20 and is_number(value):
            with suppress(ValueError):
                value = parse_number(value, None)
        if isinstance(value, str):
            if self.texts[place] < 10 and place not in self.stamps and is_stamp(value):
                self.stamps[place] = value
            self.texts[place] += 1
            return str(value)
        if math.isnan(value):
            return _NULL
        self.numbers[place] += 1
        return value

    def table(self, choices: Sequence[str | int]) -> Table:
        columns, words = [], []
        for heading, place in self.places.items():
            name, numbers = printable(heading), self.numbers[place]
            is_wanted = names.is_value(name) or is_chosen(name, choices)
            if numbers > self.texts[place] or (is_wanted and (numbers or not self.texts[place])):
                columns.append(Column(place, name))
                words += [Words(~place, name)] * (place in self.with_units)
            elif place in self.stamps and place not in self.tags:
                columns.append(Column(place, name, stamp=self.stamps[place]))
            else:
                words.append(Words(place, name, is_key=place in self.tags))
        return new_table(columns, words, choices)


def record_table(records: Iterable[Record], choices: Sequence[str | int]) -> Table:
    survey, blocks, rows, records = _Survey(), [], 0, iter(records)
    while batch := list(islice(records, _BLOCK_ROWS)):
        lines = [number for number, _ in batch]
        blocks.append(pd.DataFrame([survey.row(fields) for _, fields in batch], lines))
        check_in_memory((rows := rows + len(batch)) * len(survey.places), "a file of named fields")
    table = survey.table(choices)
    for block in blocks:
        block = block.reindex(columns=[*table.columns, *table.words])
        values = {place: _values(block[place], one) for place, one in table.columns.items()}
        is_kept = ~are_events(table, block, values)
        add_rows(table, block.mask(block == _NULL), values, block.index.to_numpy(), is_kept)
    return table


def _values(cells: "pd.Series[float]", column: Column) -> Floats:
    if column.stamp:
        return stamp_values(cells, column.stamp)
    values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64)
    is_text = np.isnan(values) & cells.notna().to_numpy()
    spoiled = (line for line, cell in cells[is_text].items() if re.search("[0-9]", str(cell)))
    if line := next(spoiled, None):
        warn(f"{column.title} is not plainly a number on line {line}; read as missing")
    return np.where(is_text | (values == _NULL), NO_VALUE, values)
