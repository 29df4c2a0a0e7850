"""Gives each row its sample number, a stretch of rows at a time so that memory stays bounded."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from phasewatch.progress import progress_bar
from phasewatch.recordings.source import MAX_STRETCHED_SAMPLES, Floats
from phasewatch.recordings.spool import Integers, Numbering
from phasewatch.recordings.tables.table import Stretch, Table
from phasewatch.recordings.tables.timing import Timing
from phasewatch_edge.errors import InputError


class PlacedRows:
    """Gaps are filled in as windows are read, so that a long one takes no room."""

    def __init__(
        self,
        table: Table,
        time: Callable[[Stretch], Timing],
        date: Callable[[Stretch], Floats | None],
    ) -> None:
        self._table, self._date = table, date
        self._numbers = Numbering()  # In the file's order, even if that is newest first.
        self._clocks: list[tuple[float, int]] = []
        self._newest_first: bool | None = None
        self.first_gap = self.samples = 0
        self._dated_rows = lru_cache(maxsize=2)(self._find_dated_rows)
        self.has_dates = True
        self._edges = table.edges
        with progress_bar("Timing", table.rows, unit="row") as bar:
            for first, last in pairwise(self._edges):
                low, stretch = self._around(first, last)
                self._add(time(stretch), stretch.lines, slice(first - low, last - low))
                dates = date(stretch) if self.has_dates else None
                self.has_dates = dates is not None and bool(np.isfinite(dates).any())
                bar.update(last - first)

    @property
    def missing(self) -> int:
        return self.samples - self._table.rows

    @property
    def rate(self) -> float | None:
        if len({rate for rate, _ in self._clocks}) < 2:
            return self._clocks[0][0] if self._clocks else None
        return sum(n for _, n in self._clocks) / sum(n / rate for rate, n in self._clocks)

    def load(self, first: int, last: int, places: Sequence[int]) -> list[Floats]:
        """NaN before the first row and after the last."""
        if self._newest_first:
            first, last = self.samples - last, self.samples - first
        low, high = self._numbers.rows_below(first), self._numbers.rows_below(last)
        if low == high:
            return [np.full(last - first, np.nan) for _ in places]
        columns = self._table.values(low, high)
        windows = [columns[place] for place in places]
        if high - low < last - first:
            spread = np.full((len(places), last - first), np.nan)
            spread[:, self._numbers.read(low, high) - first] = windows
            windows = list(spread)
        return [window[::-1] for window in windows] if self._newest_first else windows

    def stamp_at(self, sample: float, rate: float) -> float:
        """By the row's own date, since a clock may be set back, or run off the even rate."""
        number = self.samples - 1 - sample if self._newest_first else sample
        row = max(self._numbers.rows_below(math.floor(number) + 1) - 1, 0)
        rows, dates = self._dated_rows(bisect_right(self._edges, row))
        at = min(int(np.searchsorted(rows, row)), len(rows) - 1)
        since = (number - self._numbers.read(rows[at], rows[at] + 1)[0]) / rate
        return float(dates[at] - since if self._newest_first else dates[at] + since)

    def _around(self, first: int, last: int) -> tuple[int, Stretch]:
        """The rows on either side tell a gap at the edge from jitter."""
        margin = self._table.stretch_rows // 16
        low = max(first - margin, 0)
        return low, self._table.stretch(low, last + margin)

    def _find_dated_rows(self, edge: int) -> tuple[Integers, Floats]:
        low, stretch = self._around(*self._edges[edge - 1 : edge + 1])
        dates = self._date(stretch)
        assert dates is not None
        known = np.flatnonzero(np.isfinite(dates))
        return low + known, dates[known]

    def _add(self, timing: Timing, lines: Integers, own: slice) -> None:
        lost = np.append(timing.lost[-2::-1], 0) if timing.newest_first else timing.lost
        lost, lines = lost[own], lines[own]
        if self._newest_first is None and (timing.rate or timing.newest_first):
            self._newest_first = timing.newest_first
        if timing.rate:
            self._clocks.append((timing.rate, len(lost)))
            is_alike = math.isclose(timing.rate, self._clocks[0][0], rel_tol=0.05)
            if not is_alike or timing.newest_first != self._newest_first:
                raise InputError(
                    f"its times change pace or direction near lines {lines[0]} to {lines[-1]}; "
                    "split the file where they do"
                )
        if not self.samples + len(lost) + (missing := lost.sum()) <= MAX_STRETCHED_SAMPLES:
            raise InputError(
                f"the jump in time after line {lines[lost.argmax()]} stretches it past "
                f"{MAX_STRETCHED_SAMPLES:,} samples; mend the time, or split the file there"
            )
        numbers = np.arange(self.samples, self.samples + len(lost))
        if missing:
            self.first_gap = self.first_gap or int(lines[np.flatnonzero(lost)[0]])
            numbers += (np.cumsum(lost) - lost).astype(np.int64)
        self._numbers.append(numbers)
        self.samples += len(lost) + int(missing)
