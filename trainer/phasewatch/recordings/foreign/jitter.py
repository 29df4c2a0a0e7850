"""Tells dropouts from jitter, in stamps that a computer gave to chunks of an evenly paced stream.

A stamp may come late, but the stream then catches up. Only a dropout leaves a lasting delay.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from phasewatch.recordings.source import Floats, warn

# A delay that is not made up within so many seconds, and so many samples, is a dropout.
_CATCH_UP_SECONDS, _CATCH_UP_SAMPLES = 10, 32
_JUDGED = 256  # Stamps on each side of a dropout.
_ROUNDS = 3


def without_jitter(stamps: Floats, rate: float) -> Floats:
    """Even times, at the stream's true pace, which skip the samples that were lost."""
    if len(stamps) < 2 or not np.isfinite(stamps).all():
        return stamps
    times, rows, period = stamps - stamps[0], np.arange(len(stamps)), 1 / rate
    reach = int(min(max(_CATCH_UP_SECONDS * rate, _CATCH_UP_SAMPLES), len(stamps)))
    is_reset = np.diff(times) < -_CATCH_UP_SECONDS
    if is_reset.any():
        warn("the stream's clock is set back; its samples are read in the order that they came")
        times = times - np.append(0, np.cumsum(is_reset * (np.diff(times) - period)))
    # The pace is known only between dropouts, and they show best once the pace is known.
    for _ in range(_ROUNDS):
        lost = _lost_before(times / period - rows, reach)
        period = _period(times, lost, reach) or period
    return np.asarray(stamps[0] + (rows + np.cumsum(lost)) * period)


def _lost_before(delays: Floats, reach: int) -> Floats:
    """For each sample. The delays are in periods."""
    floor = minimum_filter1d(delays, reach, mode="nearest", origin=-(reach // 2))  # Looks ahead.
    jitter = float(np.quantile(delays - floor, 0.9))
    suspects = np.flatnonzero(np.diff(floor) > 0.5 + jitter / 2) + 1
    lost, since = np.zeros(len(delays)), 0
    for row, until in zip(suspects, [*suspects[1:], len(delays)], strict=False):
        before = delays[max(since, row - reach) : row]
        after = delays[row : min(until, row + reach)]
        rise = _level(after) - _level(before)
        # A few stamps alone may all be late, or early.
        is_brief = min(len(before), len(after)) < reach / 10
        if rise > 0.5 + jitter * (3 if is_brief else 1):
            lost[row], since = np.rint(rise), int(row)
    return lost


def _level(delays: Floats) -> float:
    some = np.sort(delays[:: len(delays) // _JUDGED + 1])
    return float(some[len(some) // 4])


def _period(times: Floats, lost: Floats, reach: int) -> float | None:
    """The median over spans with no dropout, so that a stall or a wild stamp does not count."""
    starts = np.append(0, np.flatnonzero(lost))
    span = min(int(np.diff(starts, append=len(times)).max()) // 2, 10 * reach)
    if not span:
        return None
    total = np.cumsum(lost)
    period = float(np.median((times[span:] - times[:-span])[total[span:] == total[:-span]])) / span
    return period if period > 0 else None
