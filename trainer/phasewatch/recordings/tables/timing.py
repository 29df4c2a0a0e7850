"""Chooses the column that keeps time, and takes the rate and the gaps from it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.clock import fit_clock, lost_by_byte_counter, lost_by_counter
from phasewatch.recordings.tables.columns import Role, Roles, unix_unit
from phasewatch.recordings.tables.order import is_newest_first, with_clock_set
from phasewatch.recordings.tables.stamps import DAY, has_date
from phasewatch.recordings.tables.table import Column, Stretch
from phasewatch_edge.errors import InputError

# A run of this many empty rows is a stretch of missing samples. Fewer are taken for spacing.
_EMPTY_RUN = 3
_FEWEST_DATES = 5
_SPREADSHEET_DAYS = (25_000, 60_000)
_LOGGER_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800)


@dataclass(frozen=True)
class Timing:
    """`lost[i]` samples are missing after row `i`, counted once any reversal is done."""

    rate: float | None
    lost: Floats
    newest_first: bool = False


@dataclass(frozen=True)
class RowTimes:
    """`unit` is in seconds, if it is known."""

    times: Floats
    unit: float | None
    column: Column

    @property
    def seconds(self) -> Floats:
        return self.times * (self.unit or np.nan)


def settle_clocks(roles: Roles, lines: Integers) -> Roles:
    """Puts the best column of dates first, and drops numbers that are not the rows' times."""
    stamps = sorted(roles[Role.STAMP], key=lambda one: not names.is_time(one.name))
    if sum(has_date(one.stamp) for one in stamps) > 1:
        counts = {one.place: len(np.unique(np.fmax(*one.values.T))) for one in stamps}
        most = max(counts[one.place] for one in stamps if has_date(one.stamp))
        stamps = sorted(stamps, key=lambda one: 2 * counts[one.place] < most)
    numeric = roles[Role.TIME]
    if stamps and numeric:
        with suppress(InputError):
            dates, unit = stamp_seconds(stamps, lines)
            numeric = [one for one in numeric if not (unit and _disagrees(one, dates * unit))]
    # The start of a query is the same in every row.
    is_constant = [
        np.nanmin(one.values, initial=np.inf) >= np.nanmax(one.values, initial=-np.inf)
        for one in numeric
    ]
    if stamps or not all(is_constant):
        numeric = [one for one, is_so in zip(numeric, is_constant, strict=True) if not is_so]
    unused = [one for one in roles[Role.TIME] if one.place not in {at.place for at in numeric}]
    return roles | {
        Role.STAMP: stamps,
        Role.TIME: numeric,
        Role.UNUSED: roles[Role.UNUSED] + unused,
    }


def _disagrees(column: Column, dates: Floats) -> bool:
    """Whether it runs at quite another speed than the dates, as WinCC's `Time_ms` does."""
    unit, distinct = _stated_unit(column), len(np.unique(dates))
    if not unit or distinct < _FEWEST_DATES:
        return False
    lag = max(len(dates) // distinct, 1) * (_FEWEST_DATES - 1)
    spans = dates[lag:] - dates[:-lag]
    speeds = np.abs((column.values[lag:] - column.values[:-lag]) * unit / spans)
    speeds = speeds[np.isfinite(speeds)]
    return bool(len(speeds)) and not 1 / 3 < np.median(speeds) < 3


def row_times(roles: Roles, lines: Integers) -> RowTimes | None:
    """By the best clock. Steps below 1 with no unit are taken for seconds."""
    clock = next((one for one in _clocks(roles, lines) if np.isfinite(one.times).any()), None)
    if clock and not clock.unit and not clock.column.stamp and names.is_time(clock.column.name):
        steps = np.diff(np.unique(clock.times[np.isfinite(clock.times)][:1000]))
        if len(steps) and np.median(steps) < 0.999 and not _may_be_days(clock.column):
            return replace(clock, unit=1.0)
    return clock


def _clocks(roles: Roles, lines: Integers) -> Iterator[RowTimes]:
    """The best first. A device's count is finer than its host's date, if its unit is known."""
    numeric = sorted(roles[Role.TIME], key=lambda column: _stated_unit(column) is None)
    # Columns such as year, month and day each repeat, and none of them is the clock.
    is_split = len(numeric) > 1 and _mostly_repeats(numeric[0].values)
    for column in () if is_split and not unix_unit(numeric[0].values) else numeric:
        if (unit := _stated_unit(column)) or not roles[Role.STAMP]:
            yield _once_set(RowTimes(column.values, unit, column), lines)
    if roles[Role.STAMP]:
        times, unit = stamp_seconds(roles[Role.STAMP], lines)
        yield _once_set(RowTimes(times, unit, roles[Role.STAMP][0]), lines)


def _once_set(clock: RowTimes, lines: Integers) -> RowTimes:
    seconds = clock.seconds
    if (mended := with_clock_set(seconds)) is seconds:
        return clock
    warn(
        f"the clock was not yet set at line {lines[np.argmax(np.abs(mended - seconds) > 0)]}; "
        "such rows are taken to lead up to the next date"
    )
    return RowTimes(mended, 1.0, clock.column)


def find_timing(roles: Roles, stretch: Stretch, *, needs_rate: bool) -> Timing:
    for clock in _clocks(roles, stretch.lines):
        rate_from = clock.column if needs_rate and not clock.column.stamp else None
        if timing := _from_times(clock.times, clock.unit, stretch.lines, rate_from):
            return timing
    for column in roles[Role.COUNTER]:
        interval = re.fullmatch(r"([0-9]*\.?[0-9]+) sec", column.unit)
        rate = 1 / float(interval[1]) if interval and float(interval[1]) else None
        return Timing(rate, lost_by_counter(column.values))
    return Timing(None, _lost_in_empty_rows(stretch))


def openbci_timing(counts: Floats, stamps: Floats, rate: float) -> Timing:
    stamps = np.where(stamps > 0, stamps, np.nan)  # Some versions open with a row of zeros.
    unit = unix_unit(stamps)
    return Timing(None, lost_by_byte_counter(counts, stamps * (unit or np.nan), rate))


def _mostly_repeats(values: Floats) -> bool:
    return bool((np.diff(values) == 0).sum() > len(values) / 2)


def _stated_unit(column: Column) -> float | None:
    if np.isnan(column.values[0]) and np.isnan(column.values).all():
        return None
    if counts_days(column):
        warn(f"{column.title} is taken for a spreadsheet's dates; if it is not, give --rate HZ")
        return DAY
    return names.seconds_in(column.heading) or unix_unit(column.values)


def counts_days(column: Column) -> bool:
    """Spreadsheets count dates in days from 1900, which looks just like seconds from midnight."""
    days = column.values[:1000]
    if not (len(days) > 1 and _SPREADSHEET_DAYS[0] < days.min() < _SPREADSHEET_DAYS[1]):
        return False
    if names.seconds_in(column.heading):
        return False
    step = float(np.median(np.diff(days))) * DAY
    is_dated = re.search("date|stamp|datum", column.name, re.IGNORECASE)
    usual = (*_LOGGER_STEPS, 3600, DAY) if is_dated else _LOGGER_STEPS
    return any(abs(step / one - 1) < 2e-3 for one in usual)


def _from_times(
    times: Floats, unit: float | None, lines: Integers, rate_from: Column | None
) -> Timing | None:
    is_known = np.isfinite(times)
    if (count := np.count_nonzero(is_known)) < 2:
        return None
    first, end = int(is_known.argmax()), len(times) - int(is_known[::-1].argmax())
    lines = lines[first:end]
    inner = np.ascontiguousarray(times[first:end])
    if count < end - first:
        inner = np.interp(np.arange(first, end), np.flatnonzero(is_known), times[is_known])
    if newest_first := is_newest_first(np.diff(inner)):
        warn("the rows run from newest to oldest; reading them in order of time")
        inner, lines, first = inner[::-1], lines[::-1], len(times) - end
    clock = fit_clock(inner, unit)
    if clock is None:
        return None
    if len(clock.backward):
        more = f" and {len(clock.backward) - 1} more" if len(clock.backward) > 1 else ""
        warn(f"time steps back at line {lines[clock.backward[0] + 1]}{more}; rows keep their order")
    if unit is None and rate_from is not None:
        unit = _unstated_unit(rate_from, 1 / clock.rate)
    lost = np.zeros(len(times))
    lost[first : first + len(inner)] = clock.lost
    return Timing(clock.rate if unit else None, lost, newest_first)


def _may_be_days(column: Column) -> bool:
    return bool(_SPREADSHEET_DAYS[0] < np.nanmin(column.values) < _SPREADSHEET_DAYS[1])


def _unstated_unit(column: Column, period: float) -> float:
    """Steps of 0.004 are seconds by convention. Steps of 4 could be anything."""
    may_be_days = _may_be_days(column) and period < 1.001
    if period >= 0.999 or may_be_days:
        hint = (
            "'time (s)', or 'time (days)' for a spreadsheet's dates"
            if may_be_days
            else "'time (ms)'"
        )
        raise InputError(
            f"{column.title} advances by {period:.4g} a row but has no unit of time; "
            f"give --rate HZ, or head it as in {hint}"
        )
    if not names.is_time(column.name):
        warn(f"{column.title} is taken for time in seconds; if it is not, give --rate HZ")
    return 1.0


def stamp_seconds(stamps: Sequence[Column], lines: Integers) -> tuple[Floats, float | None]:
    """The times, joining a column of dates to one of times of day, and their unit if it is sure."""
    dated = [column for column in stamps if has_date(column.stamp)]
    undated = [column for column in stamps if not has_date(column.stamp)]
    days = dated[0].values[:, date_order(dated[0].values, lines) or 0] if dated else None
    if days is not None and not (undated and np.nansum(days % DAY) == 0):
        return days, 1.0
    times = undated[0].values[:, 0].copy()
    # 12:30 alone may be hours and minutes, or minutes and seconds. Beside a date it is hours.
    is_short = re.fullmatch(r"\d+:\d\d", undated[0].stamp)
    if days is not None and np.nanmax(days) > np.nanmin(days):
        return days + times * (60 if is_short else 1), 1.0
    known = np.isfinite(times)
    times[known] += DAY * np.cumsum(np.diff(times[known], prepend=0) < -DAY / 2)  # midnights
    return times, (60.0 if dated else None) if is_short else 1.0


def date_order(readings: Floats, lines: Integers) -> int | None:
    """0 for day first and 1 for month first. None if the steps are the same either way."""
    if (readings[:, 0] == readings[:, 1]).all():
        return None
    impossible = np.isnan(readings).sum(axis=0)
    if impossible[0] != impossible[1]:
        return int(impossible.argmin())
    steps = np.diff(readings, axis=0)
    differing = np.flatnonzero(np.abs(steps[:, 0] - steps[:, 1]) > 1)
    if not len(differing):
        return None
    # Rows within a day that cross midnight: one reading moves on by a day, the other by a month.
    times = [np.unique(one[np.isfinite(one)]) for one in readings.T]
    jumps = [np.diff(one).max(initial=0) for one in times]
    if 2 * (len(np.unique(times[0] // DAY)) - 1) < len(times[0]) - 1 and min(jumps) <= DAY:
        return int(np.argmin(jumps))
    raise InputError(
        f"the date on line {lines[differing[0] + 1]} could be day first or month first; "
        "write dates as 2024-01-31"
    )


def _lost_in_empty_rows(stretch: Stretch) -> Floats:
    if stretch.empty_before is None:
        return np.zeros(len(stretch.lines))
    runs = np.append(stretch.empty_before[1:], 0)
    spacing = np.flatnonzero((runs > 0) & (runs < _EMPTY_RUN))
    if 0 < len(spacing) < len(runs) - 1:
        warn(
            f"empty rows are skipped, first after line {stretch.lines[spacing[0]]}; "
            "write NaN for a missing sample"
        )
    return np.where(runs >= _EMPTY_RUN, runs, 0).astype(np.float64)
