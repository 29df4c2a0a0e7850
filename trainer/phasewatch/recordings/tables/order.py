"""Times that run the wrong way: rows out of order, and a clock that was not yet set."""

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch.recordings.tables.stamps import DAY

_YEAR = 366 * DAY
# Where clocks start from until they are set, in seconds since 1970: 1970, 1980 and 2000.
_EPOCHS = (0, 3652 * DAY, 10957 * DAY)
_LONGEST_UNSET = 60 * DAY
_SET_CLOCKS = (9e8, 4.1e9)
# Stamps that are worked out for buffered rows may overlap by this many seconds.
_JITTER = 2.0
_LONGEST_SETBACK = 2 * 3600


def is_newest_first(steps: Floats) -> bool:
    return bool(np.count_nonzero(steps < 0) > 9 * np.count_nonzero(steps > 0))


def is_unsorted(times: Floats) -> bool:
    """As against jitter, a misplaced stamp or a clock set back, which sorting does not mend."""
    times = times[np.isfinite(times)]
    times = times[::-1] if is_newest_first(np.diff(times)) else times
    steps = np.diff(times)
    if not (backward := np.count_nonzero(steps < 0)):
        return False
    order = np.argsort(times, kind="stable")
    ordered = np.diff(times[order])
    usual = np.median(ordered[ordered > 0])
    odd, odd_once_sorted = ((np.abs(one - usual) > usual / 4).sum() for one in (steps, ordered))
    if odd - odd_once_sorted >= backward:
        return True
    is_far = (np.diff(np.argsort(order)) < -4) & (steps < -min(_JITTER, np.ptp(times) / 20))
    # Runs that each start from 0 step far back too, but repeat their times.
    return bool(is_far.sum() >= max(3, len(steps) / 50) and (ordered == 0).mean() < 0.5)


def with_clock_set(seconds: Floats) -> Floats:
    """Each run of rows from a clock that was not set moves up to the row that follows it.

    Gives the same array if there is none.
    """
    rows = np.flatnonzero(np.isfinite(seconds))
    if len(rows) < 3 or np.ptp(times := seconds[rows]) < _YEAR:
        return seconds
    is_unset = np.any([(one - DAY < times) & (times < one + _LONGEST_UNSET) for one in _EPOCHS], 0)
    steps, edges = np.diff(times), np.flatnonzero(np.diff(is_unset))
    if not len(edges) or len(edges) == len(steps):
        return seconds
    usual, others = np.median(np.delete(steps, edges)), times[~is_unset]
    is_leap = np.abs(steps[edges]).min() > max(_YEAR, 100 * abs(usual))
    if not (is_leap and _SET_CLOCKS[0] < others.min() <= others.max() < _SET_CLOCKS[1]):
        return seconds
    mended = seconds.copy()
    for run in np.split(np.arange(len(times)), edges + 1):
        if is_unset[run[0]]:
            last = run[-1]
            shift = steps[last] - usual if last < len(steps) else usual - steps[run[0] - 1]
            mended[rows[run]] += shift
    return mended


def setbacks(times: Floats, *, are_dates: bool) -> Floats:
    """What to add to each time so that time goes on where the clock was set back or restarted."""
    steps, shifts = np.diff(times), np.zeros(len(times))
    for row in np.flatnonzero(steps[:-1] < -_JITTER).tolist():
        # One row that is out of its place comes after a leap, or is followed by one.
        is_lasting = times[row + 2] < times[row] and times[row + 1] < times[max(row - 1, 0)]
        if is_lasting and (not are_dates or -steps[row] <= _LONGEST_SETBACK):
            shifts[row + 1] = np.median(np.abs(steps[max(row - 8, 0) : row + 8])) - steps[row]
    return np.cumsum(shifts)
