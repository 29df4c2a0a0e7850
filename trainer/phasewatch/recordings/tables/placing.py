"""Gives each row its sample number, a stretch of rows at a time so that memory stays bounded."""

import logging
import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from phasewatch.progress import progress_bar
from phasewatch.recordings.source import MAX_STRETCHED_SAMPLES, Floats, warn
from phasewatch.recordings.spool import Spool
from phasewatch.recordings.text.table import SpooledTable, Table
from phasewatch.recordings.text.timing import Timing
from phasewatch_edge.errors import InputError


class PlacedRows:
    """Gaps are filled in as windows are read, so that a long one takes no room."""

    def __init__(
        self,
        table: SpooledTable,
        time: Callable[[Table], Timing],
        date: Callable[[Table], Floats | None],
    ) -> None:
        self._table = table
        self._numbers = Spool(1)  # In the file's order, even if that is newest first.
        # For each row, the number and the date of the nearest that has a date.
        self._dates = Spool(2)
        self._clocks: list[tuple[float, int]] = []
        self._newest_first: bool | None = None
        self._first_gap = 0
        self.samples = 0
        count = math.ceil(table.rows / table.stretch_rows)
        edges = [table.rows * n // count for n in range(count + 1)]
        with _each_warning_once(), progress_bar("Timing", table.rows, unit="row") as bar:
            for first, last in pairwise(edges):
                # The rows on either side tell a gap at the edge from jitter.
                margin = table.stretch_rows // 16
                low = max(first - margin, 0)
                stretch = table.stretch(low, last + margin)
                own = slice(first - low, last - low)
                numbers = self._add(time(stretch), stretch, own)
                if (dates := date(stretch)) is not None:
                    self._add_dates(numbers, dates[own])
                bar.update(last - first)
        if missing := self.samples - table.rows:
            warn(f"gaps leave {missing} samples missing, first after line {self._first_gap}")

    @property
    def rate(self) -> float | None:
        if len({rate for rate, _ in self._clocks}) < 2:
            return self._clocks[0][0] if self._clocks else None
        return sum(n for _, n in self._clocks) / sum(n / rate for rate, n in self._clocks)

    def load(self, first: int, last: int, places: Sequence[int]) -> list[Floats]:
        if self._newest_first:
            first, last = self.samples - last, self.samples - first
        low, high = self._row_at(first), self._row_at(last)
        columns = self._table.stretch(low, high).columns
        windows = np.full((len(places), last - first), np.nan)
        numbers = self._numbers.read(low, high)[:, 0].astype(np.int64)
        windows[:, numbers - first] = [columns[place] for place in places]
        return list(windows[:, ::-1] if self._newest_first else windows)

    @property
    def has_dates(self) -> bool:
        return self._dates.rows == self._table.rows

    def stamp_at(self, sample: float, rate: float) -> float:
        """By the row's own date, since a clock may be set back, or run off the even rate."""
        sign = -1 if self._newest_first else 1
        number = self.samples - 1 - sample if self._newest_first else sample
        row = min(max(self._row_at(math.floor(number) + 1) - 1, 0), self._table.rows - 1)
        dated, stamp = self._dates.read(row, row + 1)[0]
        return float(stamp + sign * (number - dated) / rate)

    def _add_dates(self, numbers: Floats, dates: Floats) -> None:
        if len(known := np.flatnonzero(np.isfinite(dates))):
            rows = known[np.searchsorted(known, np.arange(len(dates))).clip(max=len(known) - 1)]
            self._dates.append(np.column_stack([numbers[rows], dates[rows]]))

    def _row_at(self, sample: int) -> int:
        rows = range(self._table.rows)
        return bisect_left(rows, sample, key=lambda n: int(self._numbers.read(n, n + 1).item()))

    def _add(self, timing: Timing, stretch: Table, own: slice) -> Floats:
        """Gives the rows' sample numbers."""
        lost = np.append(timing.lost[-2::-1], 0) if timing.newest_first else timing.lost
        lost, lines = lost[own], stretch.lines[own]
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
        if not self.samples + len(lost) + lost.sum() <= MAX_STRETCHED_SAMPLES:
            raise InputError(
                f"the jump in time after line {lines[lost.argmax()]} stretches it past "
                f"{MAX_STRETCHED_SAMPLES:,} samples; mend the time, or split the file there"
            )
        if lost.any() and not self._first_gap:
            self._first_gap = int(lines[np.flatnonzero(lost)[0]])
        numbers: Floats = self.samples + np.arange(len(lost)) + np.cumsum(lost) - lost
        self._numbers.append(numbers)
        self.samples += len(lost) + int(lost.sum())
        return numbers


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Every stretch would repeat the same remarks, with other line numbers."""
    seen = set()

    def is_new(record: logging.LogRecord) -> bool:
        kind = re.split("[0-9]", record.getMessage())[0]
        if kind in seen:
            return False
        seen.add(kind)
        return True

    logger = logging.getLogger("phasewatch")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
