"""Looks at each series' times: sorts its rows if need be, and finds whether they are even."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phasewatch.recordings.source import warn
from phasewatch.recordings.tables.columns import within
from phasewatch.recordings.tables.evenness import WAVEFORM_STEP, is_uneven
from phasewatch.recordings.tables.order import is_newest_first, is_unsorted
from phasewatch.recordings.tables.series import Series
from phasewatch.recordings.tables.table import check_in_memory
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


def paced(series: Series, *, is_sorted: bool = False) -> Paced:
    usual: list[float] = []
    is_even = True
    for stretch in series.table.stretches():
        clock = row_times(within(series.roles, stretch), stretch.lines)
        if clock is None:
            break
        if not is_sorted and is_unsorted(clock.seconds if clock.unit else clock.times):
            return paced(_sorted(series), is_sorted=True)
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


def _sorted(series: Series) -> Series:
    table = series.table
    check_in_memory(table.rows * (len(table.columns) + len(table.words)), "sorting rows by time")
    whole, ordered = table.stretch(0, table.rows), table.blank_copy()
    clock = row_times(within(series.roles, whole), whole.lines)
    assert clock
    line = whole.lines[np.argmax(np.diff(clock.times) < 0) + 1]
    warn(f"the rows are out of order, first at line {line}; they are sorted by time")
    ordered.append_rows(whole, np.argsort(clock.times, kind="stable"))
    return replace(series, table=ordered)
