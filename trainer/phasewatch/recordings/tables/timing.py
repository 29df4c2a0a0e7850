"""Chooses the column that keeps time, and takes the rate and the gaps from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.clock import fit_clock, lost_by_byte_counter, lost_by_counter
from phasewatch.recordings.tables.columns import Role, Roles, unix_unit
from phasewatch.recordings.tables.stamps import DAY, has_date
from phasewatch.recordings.tables.table import Column, Stretch
from phasewatch_edge.errors import InputError

# A run of this many empty rows is a stretch of missing samples. Fewer are taken for spacing.
_EMPTY_RUN = 3
_SPREADSHEET_DAYS = (25_000, 60_000)
_LOGGER_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800)


@dataclass(frozen=True)
class Timing:
    """`lost[i]` samples are missing after row `i`, counted once any reversal is done."""

    rate: float | None
    lost: Floats
    newest_first: bool = False


def find_timing(roles: Roles, stretch: Stretch, *, needs_rate: bool) -> Timing:
    numeric = sorted(roles[Role.TIME], key=lambda column: _stated_unit(column) is None)
    # A count from the device is finer than a date from its host, but only if its unit is known.
    clocks = [(column, _stated_unit(column)) for column in numeric]
    timings = (
        _from_times(column.values, unit, stretch.lines, column if needs_rate else None)
        for column, unit in clocks
        if unit or not roles[Role.STAMP]
    )
    # Columns such as year, month and day each repeat, and none of them is the clock.
    is_split = len(numeric) > 1 and _mostly_repeats(numeric[0].values)
    timing = None if is_split else next(filter(None, timings), None)
    if timing is None and roles[Role.STAMP]:
        timing = _from_times(*stamp_seconds(roles[Role.STAMP], stretch.lines), stretch.lines, None)
    if timing is not None:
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
    return names.seconds_in(f"{column.name} {column.unit}") or unix_unit(column.values)


def counts_days(column: Column) -> bool:
    """Spreadsheets count dates in days from 1900, which looks just like seconds from midnight."""
    days = column.values[:1000]
    if not (len(days) > 1 and _SPREADSHEET_DAYS[0] < days.min() < _SPREADSHEET_DAYS[1]):
        return False
    if names.seconds_in(f"{column.name} {column.unit}"):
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
    steps = np.diff(inner)
    newest_first = bool(np.count_nonzero(steps < 0) > 9 * np.count_nonzero(steps > 0))
    if newest_first:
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


def _unstated_unit(column: Column, period: float) -> float:
    """Steps of 0.004 are seconds by convention. Steps of 4 could be anything."""
    may_be_days = (
        _SPREADSHEET_DAYS[0] < np.nanmin(column.values) < _SPREADSHEET_DAYS[1] and period < 1.001
    )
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
    days = _settle_date_order(dated[0].values, lines) if dated else None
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


def _settle_date_order(readings: Floats, lines: Integers) -> Floats:
    if (readings[:, 0] == readings[:, 1]).all():
        return readings[:, 0]
    impossible = np.isnan(readings).sum(axis=0)
    if impossible[0] != impossible[1]:
        return readings[:, int(impossible.argmin())]
    steps = np.diff(readings, axis=0)
    differing = np.flatnonzero(np.abs(steps[:, 0] - steps[:, 1]) > 1)
    if not len(differing):
        return readings[:, 0]
    # Rows within a day that cross midnight: one reading moves on by a day, the other by a month.
    jumps = np.abs(steps[differing]).max(axis=0)
    if len(differing) < len(steps) / 2 and jumps.min() <= DAY:
        return readings[:, int(jumps.argmin())]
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
