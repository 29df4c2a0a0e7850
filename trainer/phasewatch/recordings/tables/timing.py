"""Chooses the column that keeps time, and takes the rate and the gaps from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.text import names
from phasewatch.recordings.text.clock import fit_clock, lost_by_byte_counter, lost_by_counter
from phasewatch.recordings.text.columns import Column, Role, unix_unit
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.stamps import DAY, has_date
from phasewatch.recordings.text.table import Table
from phasewatch_edge.errors import InputError

# A run of this many empty rows is a stretch of missing samples. Fewer are taken for spacing.
_EMPTY_RUN = 3
_SPREADSHEET_DAYS = (25_000, 60_000)


@dataclass(frozen=True)
class Timing:
    """`lost[i]` samples are missing after row `i`, counted once any reversal is done."""

    rate: float | None
    lost: Floats
    newest_first: bool = False


def find_timing(
    roles: dict[Role, list[Column]], table: Table, layout: Layout, *, needs_rate: bool
) -> Timing:
    numeric = sorted(roles[Role.TIME], key=lambda column: _stated_unit(column) is None)
    # A count from the device is finer than a date from its host, but only if its unit is known.
    clocks = [(column, _stated_unit(column)) for column in numeric]
    timings = (
        _from_times(column.values, unit, table, column if needs_rate else None)
        for column, unit in clocks
        if unit or not roles[Role.STAMP]
    )
    # Columns such as year, month and day each repeat, and none of them is the clock.
    is_split = len(numeric) > 1 and _mostly_repeats(numeric[0].values)
    timing = None if is_split else next(filter(None, timings), None)
    if timing is None and roles[Role.STAMP]:
        timing = _from_times(*stamp_seconds(roles[Role.STAMP], table, layout), table, None)
    if timing is not None:
        return timing
    for column in roles[Role.COUNTER]:
        interval = re.fullmatch(r"([0-9]*\.?[0-9]+) sec", column.unit)
        rate = 1 / float(interval[1]) if interval and float(interval[1]) else None
        return Timing(rate, lost_by_counter(column.values))
    return Timing(None, _lost_in_empty_rows(table))


def openbci_timing(counts: Floats, stamps: Floats, rate: float) -> Timing:
    stamps = np.where(stamps > 0, stamps, np.nan)  # Some versions open with a row of zeros.
    unit = unix_unit(stamps) if np.isfinite(stamps).any() else None
    return Timing(None, lost_by_byte_counter(counts, stamps * (unit or np.nan), rate))


def _mostly_repeats(values: Floats) -> bool:
    return bool((np.diff(values) == 0).sum() > len(values) / 2)


def _stated_unit(column: Column) -> float | None:
    if np.isnan(column.values).all():
        return None
    return names.seconds_in(f"{column.name} {column.unit}") or unix_unit(column.values)


def _from_times(
    times: Floats, unit: float | None, table: Table, rate_from: Column | None
) -> Timing | None:
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return None
    first, end = known[0], known[-1] + 1
    lines = table.lines[first:end]
    inner = np.interp(np.arange(first, end), known, times[known])
    steps = np.diff(inner)
    newest_first = bool((steps < 0).sum() > 9 * (steps > 0).sum())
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
    # Spreadsheets count dates in days from 1900, which looks just like seconds from midnight.
    if period >= 0.999 or _SPREADSHEET_DAYS[0] < np.nanmin(column.values) < _SPREADSHEET_DAYS[1]:
        raise InputError(
            f"{column.title} advances by {period:.4g} a row but has no unit of time; "
            "give --rate HZ, or head it as in 'time (ms)'"
        )
    if not names.is_time(column.name):
        warn(f"{column.title} is taken for time in seconds; if it is not, give --rate HZ")
    return 1.0


def stamp_seconds(
    stamps: Sequence[Column], table: Table, layout: Layout
) -> tuple[Floats, float | None]:
    """The times, joining a column of dates to one of times of day, and their unit if it is sure."""
    dated = [column for column in stamps if has_date(layout.first_row[column.place])]
    undated = [column for column in stamps if not has_date(layout.first_row[column.place])]
    days = _settle_date_order(dated[0].values, table) if dated else None
    if days is not None and not (undated and np.nansum(days % DAY) == 0):
        return days, 1.0
    times = undated[0].values[:, 0].copy()
    # 12:30 alone may be hours and minutes, or minutes and seconds. Beside a date it is hours.
    is_short = re.fullmatch(r"\d+:\d\d", layout.first_row[undated[0].place])
    if days is not None and np.nanmax(days) > np.nanmin(days):
        return days + times * (60 if is_short else 1), 1.0
    known = np.isfinite(times)
    times[known] += DAY * np.cumsum(np.diff(times[known], prepend=0) < -DAY / 2)  # midnights
    return times, (60.0 if dated else None) if is_short else 1.0


def _settle_date_order(readings: Floats, table: Table) -> Floats:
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
        f"the date on line {table.lines[differing[0] + 1]} could be day first or month first; "
        "write dates as 2024-01-31"
    )


def _lost_in_empty_rows(table: Table) -> Floats:
    runs = np.append(table.empty_before[1:], 0)
    spacing = np.flatnonzero((runs > 0) & (runs < _EMPTY_RUN))
    if 0 < len(spacing) < len(runs) - 1:
        warn(
            f"empty rows are skipped, first after line {table.lines[spacing[0]]}; "
            "write NaN for a missing sample"
        )
    return np.where(runs >= _EMPTY_RUN, runs, 0).astype(np.float64)
