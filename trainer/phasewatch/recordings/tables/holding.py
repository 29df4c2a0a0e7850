"""Puts reports that come at times of their own on an even grid, by holding each until the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasewatch.recordings.request import Request
from phasewatch.recordings.source import MAX_STRETCHED_SAMPLES, Floats, warn
from phasewatch.recordings.tables.columns import within
from phasewatch.recordings.tables.dating import row_dates
from phasewatch.recordings.tables.order import is_newest_first, setbacks
from phasewatch.recordings.tables.series import Series
from phasewatch.recordings.tables.stamps import DAY
from phasewatch.recordings.tables.table import check_in_memory, is_report
from phasewatch.recordings.tables.timing import row_times
from phasewatch.times import plain
from phasewatch_edge.durations import duration
from phasewatch_edge.errors import InputError

_ROUND_SECONDS = (
    *(digit * 10.0**power for power in range(-6, 0) for digit in (1, 2, 5)),
    *(1, 2, 3, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 12)),
    *(DAY * days for days in (1, 2, 3, 7, 14, 28, 91, 365, 3650)),
)
_SHORT_SHARE = 0.1
_MOST_SAMPLES_A_ROW = 100
_MARGIN = 3
_WEEK = 7 * DAY
# Unix times in seconds are no finer than this.
_RESOLUTION = 1e-6


class _Reports(NamedTuple):
    times: Floats
    values: Floats


class HeldRows:
    """Sample k lies k steps after the first report, and has each signal's last value until then."""

    def __init__(self, signals: Sequence[tuple[Series, int]], request: Request) -> None:
        """Each signal is a series, and the place of a column in it."""
        every = list(dict.fromkeys(series for series, _ in signals))
        count = sum(one.table.rows * len(one.table.columns) for one in every)
        check_in_memory(count, "holding values on a grid")
        rows = {series: _TimedRows(series, is_alone=len(every) == 1) for series in every}
        self._fullest = max(rows.values(), key=lambda one: len(one.times))
        self.has_dates = self._fullest.dates is not None
        self._start = min(one.times[0] for one in rows.values())
        length = max(one.times[-1] for one in rows.values()) - self._start
        self._reports = [rows[series].reports(place, self._start) for series, place in signals]
        model = request.signal
        self.rate = request.rate or (model.rate if model else 1 / _step(self._reports, length))
        self.hold = request.limit or _limit(self._reports, length, 1 / self.rate)
        if not length * self.rate < MAX_STRETCHED_SAMPLES:
            raise InputError(
                f"its {duration(length)} on a grid of {plain(1 / self.rate)} s would be over "
                f"{MAX_STRETCHED_SAMPLES:,} samples; give a lower --rate, or mend the times"
            )
        self.samples = math.ceil((length - _RESOLUTION) * self.rate) + 1
        why = "the rows come at uneven times, so " * (request.limit is None)
        warn(
            f"{why}each value is held until the next, on a grid of {plain(1 / self.rate)} s, and "
            f"is missing after {duration(self.hold)}; --rate HZ and --hold TIME change these"
        )

    def load(self, first: int, last: int, signal: int) -> Floats:
        times, values = self._reports[signal]
        grid = np.arange(first, last) / self.rate
        if not len(times):
            return np.full(len(grid), np.nan)
        rows = np.searchsorted(times, grid + _RESOLUTION, "right") - 1
        is_fresh = (rows >= 0) & (grid - times[rows] <= self.hold + _RESOLUTION)
        return np.where(is_fresh, values[rows], np.nan)

    def stamp_at(self, sample: float, rate: float) -> float:
        """By the date of the row before it, since a clock may be set back."""
        times, dates, time = self._fullest.times, self._fullest.dates, self._start + sample / rate
        assert dates is not None
        row = max(int(np.searchsorted(times, time + _RESOLUTION)) - 1, 0)
        return float(dates[row] + (time - times[row]))


class _TimedRows:
    """A series' rows that have times, in their order."""

    def __init__(self, series: Series, *, is_alone: bool) -> None:
        whole = series.table.stretch(0, series.table.rows)
        roles = within(series.roles, whole)
        clock, dates = row_times(roles, whole.lines), row_dates(roles, whole.lines)
        assert clock
        rows = np.flatnonzero(np.isfinite(clock.times))
        if len(untimed := np.delete(whole.lines, rows)):
            warn(f"rows that have no time are left out, first at line {untimed[0]}")
        rows = rows[::-1] if is_newest_first(np.diff(clock.times[rows])) else rows
        times = clock.seconds[rows]
        # A series that was silent as the clock went back would no longer line up with the others.
        if (is_alone or dates is None) and (
            shifts := setbacks(times, are_dates=dates is not None)
        ).any():
            line = whole.lines[rows[np.argmax(shifts > 0)]]
            warn(f"time steps back at line {line}; rows keep their order")
            times = times + shifts
        if (is_back := np.diff(times) < 0).any():
            line = whole.lines[rows[np.argmax(is_back) + 1]]
            warn(f"the rows are out of order, first at line {line}; they are sorted by time")
        order = np.argsort(times, kind="stable")
        self.times, rows = times[order], rows[order]
        self.dates = dates[rows] if dates is not None and np.isfinite(dates[rows]).all() else None
        self._values = {one.place: whole.cells[one.place][rows] for one in series.signals}
        self._is_blank = ~np.any([is_report(one) for one in self._values.values()], axis=0)

    def reports(self, place: int, start: float) -> _Reports:
        """An empty cell beside a filled one is no report. A row of them reports no value."""
        rows = is_report(self._values[place]) | self._is_blank
        return _Reports(self.times[rows] - start, self._values[place][rows])


def _step(signals: Sequence[_Reports], length: float) -> float:
    """A round time that few steps are shorter than."""
    every = [steps[steps > 0] for steps in (np.diff(one.times) for one in signals)]
    most = max(map(len, every))
    if not most:
        return 1.0
    # A signal that seldom reports does not set the grid by two changes in a row.
    steps = [one for one in every if len(one) >= min(most, 1 / _SHORT_SHARE)]
    short = min(np.quantile(one, _SHORT_SHARE, method="lower") for one in steps)
    covered = max(np.minimum(one, np.quantile(one, 0.99, method="lower")).sum() for one in steps)
    wanted = max(1.1 * short, covered / (_MOST_SAMPLES_A_ROW * most))
    return float(max((one for one in _ROUND_SECONDS if one <= wanted), default=_ROUND_SECONDS[0]))


def _limit(signals: Sequence[_Reports], length: float, step: float) -> float:
    """A round time well over the longest silence, leaving out about one outage a week."""
    longest = step
    for times, values in signals:
        silences = np.sort(np.diff(times, append=length)[np.isfinite(values)])[::-1]
        if len(silences) > 1:
            outages = min(1 + int(length / _WEEK), 1 + len(silences) // 20)
            longest = max(longest, silences[silences <= _MARGIN * silences[outages]][0])
    wanted = 0.98 * _MARGIN * longest
    return float(min((one for one in _ROUND_SECONDS if one >= wanted), default=_ROUND_SECONDS[-1]))
