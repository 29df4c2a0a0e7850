"""Finds the columns of a long table that say which series each row is of."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.columns import Role, Roles, within
from phasewatch.recordings.tables.evenness import is_regular
from phasewatch.recordings.tables.table import MOST_IN_MEMORY, Column, Table
from phasewatch.recordings.tables.timing import row_times
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS
from phasewatch_edge.names import is_bookkeeping, is_series_key

_MOST_ROWS = 1 << 19
# A column that is not headed as a key has at most so many different cells.
_MOST_KINDS = 64
_FEWEST_ROWS = 4  # Of a series, on average.


def find_keys(table: Table, roles: Roles) -> list[int]:
    """Their places. A key shows itself by its heading, or by rows that overlap in time."""
    words = [
        one
        for one in table.words.values()
        if one.place >= 0 and (one.is_key or names.is_key(one.name) or _may_be_key(one.name))
    ]
    varying = [one for one in words if len(one.spellings) > 1]
    numbers = [one.place for one in _few_whole_numbers(roles)]
    if not varying and not numbers:
        return []
    rows = _Rows(table, roles)
    named = [one for one in varying if one.is_key or names.is_key(one.name)]
    if any(one.is_free_text and one.name != "name" and is_series_key(one.name) for one in named):
        raise InputError(
            f"there are more series than the limit of {MAX_CHANNELS} channels; export fewer"
        )
    keys = [one.place for one in named if one.is_key or rows.is_filled(one.place)]
    keys = [place for place in keys if not rows.only_labels(place)]
    others = [
        one.place for one in varying if one.place not in keys and len(one.spellings) <= _MOST_KINDS
    ]
    # Words name a series better than numbers, which are therefore dropped first.
    others.sort(key=lambda at: table.words[at].is_unit or is_bookkeeping(table.words[at].name))
    keys += rows.telling_apart(keys, others) or rows.telling_apart(keys, others + numbers, 0.4)
    if not keys:
        headed = [place for place in numbers if names.is_key(table.columns[place].name)]
        keys = [at for at in others + headed if rows.are_series(at, is_headed=at in headed)][:1]
    return rows.fewest(keys) if len(rows.lines) == table.rows else keys


def _may_be_key(name: str) -> bool:
    return not (names.is_label(name) or names.is_personal(name) or names.is_time(name))


def _few_whole_numbers(roles: Roles) -> list[Column]:
    def is_few(values: Floats) -> bool:
        is_whole = (values[:100] % 1 == 0).all() and len(np.unique(values[:1000])) <= _MOST_KINDS
        return bool(is_whole) and 1 < len(np.unique(values)) <= _MOST_KINDS

    signals = roles[Role.SIGNAL]
    columns = roles[Role.COUNTER] + (signals if len(signals) > 1 else [])
    return [one for one in columns if not names.is_value(one.name) and is_few(one.values)]


class _Rows:
    """The opening rows of a table, and what grouping them by some columns would do."""

    def __init__(self, table: Table, roles: Roles) -> None:
        width = len(table.columns) + len(table.words)
        stretch = table.stretch(0, min(_MOST_ROWS, MOST_IN_MEMORY // (4 * width)))
        self._cells, self.lines = stretch.cells, stretch.lines
        self._names = {at: one.name for at, one in (table.columns | table.words).items()}
        self._signals = [one.place for one in roles[Role.SIGNAL]]
        clock = row_times(within(roles, stretch), stretch.lines)
        self._times = None if clock is None else clock.times
        self._by_time = np.argsort(self.lines if clock is None else clock.times, kind="stable")

    def is_filled(self, place: int) -> bool:
        return bool(np.isfinite(self._cells[place]).mean() > 0.9)

    def only_labels(self, place: int) -> bool:
        """Whether the rows are one signal's, though the column is headed as a key."""
        kinds = self._groups([place])
        if not kinds.any():
            return False
        if 2 * kinds.max() > len(kinds):
            return True
        if self._times is None:
            is_one = not is_series_key(self._names[place]) and not _are_interleaved(kinds)
        else:
            times = self._times[self._by_time]
            is_one = is_regular(np.diff(times)) and not self.are_series(place, is_headed=True)
        if is_one:
            self._name_doubt(place)
        return is_one

    def _name_doubt(self, place: int) -> None:
        warn(
            f"the column {self._names[place]!r} marks rows of several kinds, as at line "
            f"{self.lines[np.argmax(self._groups([place]) > 0)]}; all are read as samples, so "
            "split the file if they are several signals"
        )

    def telling_apart(self, keys: list[int], others: list[int], share: float = 0.05) -> list[int]:
        """The fewest `others` that tell apart the rows that share a time, if that `share` do."""
        if self._times is None or not others:
            return []
        before = self._clashes(keys)
        if before < (share if keys else max(share, 0.25)) * len(self.lines):
            return []
        if (after := self._clashes(keys + others)) > 0.02 * before:
            return []
        for place in others[::-1]:
            fewer = [one for one in others if one != place]
            others = fewer if self._clashes(keys + fewer) <= after + 0.02 * before else others
        # Where stamps are coarse, enough columns of anything tell rows apart, into scraps.
        series, moments = self._groups(keys + others).max() + 1, len(np.unique(self._times))
        return others if keys or series * moments < 2 * len(self.lines) else []

    def fewest(self, keys: list[int]) -> list[int]:
        """Without those that add nothing, such as a name beside an id."""
        for place in keys[::-1]:
            fewer = [one for one in keys if one != place]
            if fewer and self._groups(fewer).max() == self._groups(keys).max():
                keys = fewer
        return keys

    def are_series(self, place: int, *, is_headed: bool) -> bool:
        """Whether the kinds of row run side by side, where a label's follow one another."""
        if self._times is None or not self.is_filled(place):
            return False
        as_written = self._groups([place])
        kinds, times = as_written[self._by_time], self._times[self._by_time]
        if _FEWEST_ROWS * kinds.max() > len(kinds) or not _are_interleaved(kinds):
            return False
        is_stacked = _changes(as_written) < min(_changes(kinds) / 4, 2 * (kinds.max() + 1))
        if is_stacked or self._lie_apart(kinds, place):
            return True
        are_apart = _take_no_turn(kinds, times)
        # On an even clock, sensors that are polled in turn look like the days of the week.
        in_turn = _changes(kinds) > 0.9 * len(kinds) and is_regular(np.diff(times))
        if are_apart and in_turn and not is_headed:
            self._name_doubt(place)
            return False
        return are_apart

    def _lie_apart(self, kinds: Integers, key: int) -> bool:
        """Whether every signal jumps much further from kind to kind than within one."""
        by_kind = np.argsort(kinds, kind="stable")
        is_change, is_same = np.diff(kinds) != 0, np.diff(kinds[by_kind]) == 0
        if is_change.mean() < 0.2:
            return False
        for place in set(self._signals) - {key}:
            values = pd.Series(self._cells[place][self._by_time])
            across = values.diff().abs().iloc[1:][is_change].median()
            if not across > 5 * values.iloc[by_kind].diff().abs().iloc[1:][is_same].mean():
                return False
        return True

    def _groups(self, places: Sequence[int]) -> Integers:
        groups = np.zeros(len(self.lines), np.int64)
        for place in places:
            codes, distinct = pd.factorize(self._cells[place], use_na_sentinel=False)
            groups = pd.factorize(groups * len(distinct) + codes)[0]
        return groups

    def _clashes(self, places: Sequence[int]) -> int:
        rows = pd.DataFrame({"group": self._groups(places), "time": self._times}).dropna()
        return int(rows.duplicated().sum())


def _changes(kinds: Integers) -> int:
    return int(np.count_nonzero(np.diff(kinds)))


def _are_interleaved(kinds: Integers) -> bool:
    return bool(_changes(kinds) > max(len(kinds) - np.bincount(kinds).max(), 4) / 2)


def _take_no_turn(kinds: Integers, times: Floats) -> bool:
    """A label's rows each take their turn on the clock. Rows of another series take none."""
    is_own = kinds == np.bincount(kinds).argmax()
    steps, skipped = np.diff(times[is_own]), np.diff(np.flatnonzero(is_own)) - 1
    if len(steps) < _FEWEST_ROWS or not skipped.any() or not is_regular(steps):
        return False
    steps = np.fmin(steps, 4 * (usual := np.nanmedian(steps)))
    plain = usual if skipped.all() else steps[skipped == 0].mean()
    return bool(steps[skipped > 0].mean() < 1.5 * plain)
