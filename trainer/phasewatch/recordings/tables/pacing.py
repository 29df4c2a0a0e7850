"""Looks at each series' times: tidies its rows if need be, and finds whether they are even."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phasewatch.arrays import Flags, Wholes
from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.tables.columns import within
from phasewatch.recordings.tables.evenness import WAVEFORM_STEP, is_uneven
from phasewatch.recordings.tables.order import is_newest_first, is_unsorted
from phasewatch.recordings.tables.series import Series
from phasewatch.recordings.tables.table import Stretch, check_in_memory
from phasewatch.recordings.tables.timing import row_times
from phasewatch_edge.names import last_part


@dataclass(frozen=True, eq=False)
class Paced:
    """`step` is the usual seconds between rows, and None if they have no times of a known unit."""

    series: Series
    step: float | None = None
    is_even: bool = True

    @property
    def is_waveform(self) -> bool:
        return self.step is not None and self.step < WAVEFORM_STEP and self.series.table.rows > 1


def paced(series: Series, *, is_tidy: bool = False) -> Paced:
    usual: list[float] = []
    is_even = True
    for stretch in series.table.stretches():
        clock = row_times(within(series.roles, stretch), stretch.lines)
        if clock is None:
            break
        times = clock.seconds if clock.unit else clock.times
        if not is_tidy and (is_unsorted(times) or _copies(series, stretch, clock.seconds).any()):
            return paced(_tidied(series), is_tidy=True)
        if not clock.unit:
            break
        rows = np.flatnonzero(np.isfinite(clock.times))
        rows = rows[::-1] if is_newest_first(np.diff(clock.times[rows])) else rows
        usual.append(float(np.median(np.diff(clock.seconds[rows]))) if len(rows) > 1 else math.inf)
        if usual[0] < WAVEFORM_STEP:
            break
        signals = (stretch.cells[one.place][rows] for one in series.signals)
        are_changes = last_part(clock.column.name) == "last changed"
        is_even &= not is_uneven(clock.seconds[rows], signals, are_changes=are_changes)
        is_even &= math.isclose(usual[-1], usual[0], rel_tol=0.25)
    return Paced(series, usual[0] if usual else None, is_even)


def _tidied(series: Series) -> Series:
    """In order of time, and with each row once."""
    table = series.table
    check_in_memory(table.rows * (len(table.columns) + len(table.words)), "sorting rows by time")
    whole, tidy = table.stretch(0, table.rows), table.blank_copy()
    clock = row_times(within(series.roles, whole), whole.lines)
    assert clock
    rows = np.arange(table.rows)
    if is_unsorted(clock.seconds if clock.unit else clock.times):
        line = whole.lines[np.argmax(np.diff(clock.times) < 0) + 1]
        warn(f"the rows are out of order, first at line {line}; they are sorted by time")
        rows = np.argsort(clock.times, kind="stable")
    if (is_copy := _copies(series, whole, clock.seconds, rows)).any():
        warn(
            f"rows that repeat another are left out, first at line {whole.lines[rows[is_copy][0]]}"
        )
    tidy.append_rows(whole, rows[~is_copy])
    return replace(series, table=tidy)


def _copies(
    series: Series, stretch: Stretch, seconds: Floats, rows: Wholes | slice = slice(None)
) -> Flags:
    """Under coarse stamps rows share a time too, but not their values as well."""
    steps = np.diff(seconds[rows], prepend=np.nan)
    is_twice, is_later = steps == 0, np.abs(steps) >= WAVEFORM_STEP
    if not is_twice.any() or not is_later.any():
        return np.zeros(len(steps), bool)
    values = np.column_stack([stretch.cells[one.place][rows] for one in series.signals])
    is_same = np.nansum(np.abs(np.diff(values, axis=0, prepend=np.inf)), axis=1) == 0
    return np.asarray(is_twice & is_same[is_twice].all() & (is_same[is_later].mean() < 0.5))
