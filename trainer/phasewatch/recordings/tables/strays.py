"""Finds the rows that are no samples: those of another kind, events, and what heads the data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import Floats, printable, warn
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.columns import unix_unit
from phasewatch.recordings.tables.table import Column, Table

Mask = NDArray[np.bool_]
Words = NDArray[np.object_]

_MOST_KINDS = 32
_OPENING_ROWS, _ROWS_TO_COMPARE = 3, 10
_WILD_SPANS = 50


class Strays:
    """The first block of rows shows which kinds there are. `words` heads the other columns."""

    def __init__(
        self, table: Table, words: Mapping[int, str], choices: Sequence[str | int]
    ) -> None:
        self._table, self._words, self._choices = table, words, choices
        self._signals: list[int] | None = None
        self._asides: list[int] = []
        self._kind: tuple[int, str] | None = None

    def among(self, cells: pd.DataFrame, values: Mapping[int, Floats], lines: Integers) -> Mask:
        """`cells` is a block as it came, and `values` holds the table's columns of it."""
        if self._signals is None:
            self._survey(cells, values, lines)
        assert self._signals is not None
        stray = np.zeros(len(lines), bool)
        blank = [np.isnan(values[place]) for place in self._signals]
        if blank and (is_blank := reduce(np.logical_and, blank)).any():
            for place in set(cells) - set(self._table.columns):
                is_filled = cells[place].notna().to_numpy()
                # A word that most samples have too is their label, and no event.
                if place in self._asides or 2 * (is_filled & ~is_blank).sum() < (~is_blank).sum():
                    stray |= is_filled
            stray &= is_blank & cells[self._signals].isna().all(axis=1).to_numpy()
        if self._kind:
            kinds = _kinds(cells[self._kind[0]])
            stray |= (kinds != "") & (kinds != self._kind[1])
        return stray

    def _survey(self, cells: pd.DataFrame, values: Mapping[int, Floats], lines: Integers) -> None:
        columns = self._table.columns
        clocks = [one.place for one in columns.values() if one.stamp or _is_clock(one, values)]
        numbered = {place: one.name for place, one in columns.items() if names.is_kind(one.name)}
        self._signals = [place for place in columns if place not in (*clocks, *numbered)]
        if not self._signals:
            return
        filled = {place: cells[place].notna().to_numpy() for place in self._signals}
        chosen = [place for place in filled if is_chosen(columns[place].name, self._choices)]
        rows = max((filled[place] for place in chosen or filled), key=np.count_nonzero)
        for place, has_value in filled.items():
            if not (has_value & rows).any() and min(_runs(has_value), _runs(rows)) > 1:
                warn(
                    f"{columns.pop(place).title} has rows of its own, from line "
                    f"{lines[has_value.argmax()]}; they are left out unless --channel names it"
                )
                self._asides.append(place)
                self._signals.remove(place)
        times = values[clocks[0]].reshape(len(rows), -1)[:, -1] if clocks else np.zeros(len(rows))
        for place, name in {**self._words, **numbered}.items():
            if not self._kind and (names.is_kind(name) or not names.is_label(name)):
                kinds = _kinds(cells[place])
                known = rows & (kinds != "") & np.isfinite(times)
                if known.sum() > 0.9 * rows.sum():
                    self._judge(Column(place, name), kinds[known], times[known], lines[known])

    def _judge(self, column: Column, kinds: Words, times: Floats, lines: Integers) -> None:
        counts = Counter(kinds.tolist())
        chosen = [
            str(one)
            for one in self._choices
            if _kind_of(one) in counts and not str(one).isdecimal()
        ]
        kind = _kind_of(chosen[0]) if chosen else counts.most_common(1)[0][0]
        is_own = kinds == kind
        steps, skipped = np.abs(np.diff(times[is_own])), np.diff(np.flatnonzero(is_own)) - 1
        if len(counts) > _MOST_KINDS or not skipped.any():
            return
        if (usual := np.median(steps)) > 0:
            # A label's rows each take their turn on the clock. Rows of another kind take none.
            steps = np.minimum(steps, 4 * usual)
            plain = usual if skipped.all() else steps[skipped == 0].mean()
            is_sure = steps[skipped > 0].mean() < 1.5 * plain
        else:
            is_sure = names.is_kind(column.name) and np.median(skipped[skipped > 0]) < len(counts)
        where = f"{column.title} marks rows of several kinds, as at line {lines[is_own.argmin()]}"
        if is_sure:
            warn(f"{where}; only {'the chosen' if chosen else 'the commonest'} kind is read")
            self._keep(column.place, chosen[0] if chosen else kind, is_named=bool(chosen))
        elif names.is_kind(column.name):
            warn(f"{where}; all are read as samples, so split the file if they are several signals")

    def _keep(self, place: int, kind: str, *, is_named: bool) -> None:
        assert self._signals
        self._kind, columns = (place, _kind_of(kind)), self._table.columns
        columns.pop(place, None)
        only, *others = (columns[at] for at in self._signals)
        is_named |= names.names_a_signal(kind) and not is_chosen(only.name, self._choices)
        if is_named and not others:
            columns[only.place] = replace(only, name=printable(kind))


def _kind_of(cell: object) -> str:
    return " ".join(names.words(str(cell).removesuffix(".0").lower()))


def _kinds(cells: "pd.Series[str]") -> Words:
    """Whatever their case or spacing. Empty where there is none."""
    codes, distinct = pd.factorize(cells)
    kinds: Words = np.array([*map(_kind_of, distinct), ""], object)
    return kinds[codes]


def _is_clock(column: Column, values: Mapping[int, Floats]) -> bool:
    """By a glance. The roles are settled once the rows are known."""
    if names.is_time(column.name) or names.is_counter(column.name):
        return True
    known = values[column.place][np.isfinite(values[column.place])]
    return (
        len(values) > 1
        and len(known) > 1
        and known[-1] > known[0]
        and (np.diff(known) >= 0).mean() > 0.95
    )


def _runs(mask: Mask) -> int:
    return int((np.diff(mask.astype(int), prepend=0) > 0).sum())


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
