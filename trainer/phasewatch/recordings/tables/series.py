"""Splits a table into series: sets of signals that share their rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasewatch.arrays import Flags
from phasewatch.recordings.source import Floats, check_width
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.columns import Role, Roles
from phasewatch.recordings.tables.keys import find_keys
from phasewatch.recordings.tables.table import Column, Stretch, Table, is_report
from phasewatch.recordings.tables.timing import date_order
from phasewatch.recordings.tables.units import in_one_unit
from phasewatch_edge.channels import Channel, name_and_unit
from phasewatch_edge.names import last_part

# Influx's `_field` is the name of a quantity, and its other keys say whose.
_QUANTITY = "field"


@dataclass(frozen=True, eq=False)
class Series:
    """`name` is empty unless a key gives one. The columns in `roles` keep no values."""

    name: str
    table: Table
    roles: Roles

    @property
    def signals(self) -> list[Column]:
        return [self.table.columns[one.place] for one in self.roles[Role.SIGNAL]]

    def channel(self, column: Column, *, is_alone: bool, has_one_value: bool) -> Channel:
        """What a signal is called, beside other series or not, in a table of one value or more."""
        series, unit = name_and_unit(self.name)
        if self.name and len(self.signals) == 1:
            is_vague = not column.name or names.is_value(column.name)
            if is_vague or (has_one_value and not is_alone):
                return Channel(series, column.unit or unit)
        is_plain = is_alone or not self.name
        name = column.name or f"ch{self.signals.index(column)}"
        return Channel(column.name if is_plain else f"{self.name}/{name}", column.unit)


def split(table: Table, roles: Roles, opening: Stretch) -> tuple[list[Series], list[int]]:
    """Also gives the places of the keys."""
    keys = find_keys(table, roles)
    roles = {role: [one for one in roles[role] if one.place not in keys] for role in Role}
    parts = _by_key(table, keys, opening) if keys else [(_only_name(table), table)]
    series = []
    for name, part in parts:
        signals = roles[Role.SIGNAL]
        if keys:  # A count of all the rows would seem to skip.
            roles = roles | {Role.COUNTER: []}
            signals = [one for one in signals if one.place not in part.empty] or signals[:1]
        for rows, own in _by_rows(in_one_unit(part, signals), signals):
            series.append(Series(name, rows, roles | {Role.SIGNAL: own}))
    return series, keys


def _only_name(table: Table) -> str:
    """That of a long table's one series. A column that is headed `name` may hold a person's."""
    keys = [
        one
        for one in table.words.values()
        if len(one.spellings) == 1 and names.is_key(one.name) and last_part(one.name) != "name"
        if not one.spellings[0].isdecimal()
    ]
    keys.sort(key=lambda one: last_part(one.name) != _QUANTITY)
    return keys[0].spellings[0] if keys else ""


def _by_key(table: Table, keys: Sequence[int], opening: Stretch) -> list[tuple[str, Table]]:
    """In the order of their first rows."""
    # Day and month are told apart once, since a series alone may have too few rows to show it.
    stamps = {at: one.values for at, one in opening.columns.items() if one.stamp}
    orders = {at: date_order(values, opening.lines) for at, values in stamps.items()}
    headings = {at: one.name for at, one in (table.columns | table.words).items()}
    keys = sorted(keys, key=lambda place: (last_part(headings[place]) == _QUANTITY, place))
    parts: dict[tuple[float, ...], Table] = {}
    for stretch in table.stretches():
        for place, order in orders.items():
            if order is not None:
                stretch.cells[place] = stretch.cells[place][:, [order, order]]
        codes = pd.DataFrame({place: stretch.cells[place] for place in keys}).fillna(np.inf)
        for rows in sorted(codes.groupby(keys).indices.values(), key=lambda rows: rows[0]):
            if (key := tuple(codes.iloc[rows[0]])) not in parts:
                check_width(len(parts) + 1)
                parts[key] = table.blank_copy()
            parts[key].append_rows(stretch, rows)

    def spelling(place: int, code: float) -> str:
        return table.words[place].spellings[int(code)] if place in table.words else f"{code:.0f}"

    return [
        ("/".join(spelling(*one) for one in zip(keys, key, strict=True) if one[1] < np.inf), part)
        for key, part in parts.items()
    ]


def _by_rows(table: Table, signals: list[Column]) -> Iterator[tuple[Table, list[Column]]]:
    """Columns that take turns to be filled are series of their own."""
    groups = _sharing_rows(table.values(0, table.stretch_rows), signals)
    if len(groups) == 1:
        yield table, signals
        return
    for group in groups:
        part = table.blank_copy()
        for stretch in table.stretches():
            reports = [is_report(stretch.cells[one.place]) for one in group]
            part.append_rows(stretch, np.any(reports, axis=0))
        yield part, [replace(one, values=np.empty(0)) for one in group]


def _sharing_rows(cells: dict[int, Floats], signals: list[Column]) -> list[list[Column]]:
    filled = {one.place: np.isfinite(cells[one.place]) for one in signals}
    groups = []
    while signals:
        rows = max((filled[one.place] for one in signals), key=np.count_nonzero)
        apart = {
            one.place
            for one in signals
            if not (filled[one.place] & rows).any()
            if min(_runs(filled[one.place]), _runs(rows)) > 1
            or 0 < 10 * filled[one.place].sum() < rows.sum()
        }
        groups.append([one for one in signals if one.place not in apart])
        signals = [one for one in signals if one.place in apart]
    return sorted(groups, key=lambda group: group[0].place)


def _runs(mask: Flags) -> int:
    return int((np.diff(mask.astype(int), prepend=0) > 0).sum())
