"""From a column of times to an even clock: its period, and the samples that it lost."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.source import Floats

Indices = NDArray[np.intp]

_CONTEXT_ROWS = 16
# A link buffers no more than this. Longer bursts are a logger that sleeps, and the pauses are gaps.
_LONGEST_BURST = 2.0
_BURST_ROWS = 256


@dataclass(frozen=True)
class Clock:
    """`lost[i]` samples are missing after row `i`, and time runs back after the rows `backward`.

    `rate` is in hertz if the unit of time was known, else in rows per unit.
    """

    rate: float
    lost: Floats
    backward: Indices


def fit_clock(times: Floats, seconds_a_unit: float | None) -> Clock | None:
    """Rows stay in order and one period apart, except across a delay that is never made up."""
    times = (times - times[0]) * (seconds_a_unit or 1.0)
    steps = np.diff(times)
    if not (longest := steps.max()) > 0:
        return None
    is_even = longest <= 1.5001 * steps.min()  # Most are, and need no sorting.
    burst = _LONGEST_BURST if seconds_a_unit else np.inf
    usual, slack = (longest, longest) if is_even else _usual_step(steps, burst)
    late, backward = np.flatnonzero(steps > usual + slack), np.flatnonzero(steps < -slack)
    breaks = np.union1d(late, backward)
    period, tolerance = _fit_period(times, breaks)
    if not 1e-30 < period < 1e30:
        return None
    rate = roundest_rate(period, tolerance)
    period = 1 / rate
    offsets = times / period - np.arange(len(times)) if len(late) else times
    edges = np.concatenate([[0], breaks + 1, [len(times)]])
    lost = np.zeros(len(times))
    for row, place in zip(late, np.searchsorted(breaks, late), strict=True):
        # Stamps come late but never early, so the least offset on each side is the true one.
        reach = _CONTEXT_ROWS + int(min(2 * steps[row] / period, len(times)))
        before = offsets[max(edges[place], row - reach) : row + 1].min()
        after = offsets[row + 1 : min(edges[place + 2], row + reach)].min()
        if (after - before) * period > slack:
            lost[row] = np.rint(after - before)
    # One misplaced stamp jumps away and straight back; that is no gap.
    for row in backward:
        for other in (row - 1, row + 1):
            if 0 <= other < len(steps) and steps[row] + steps[other] < 3 * usual + slack:
                lost[other] = 0
    return Clock(rate, lost, backward)


def _usual_step(steps: Floats, longest_burst: float) -> tuple[float, float]:
    """The step between stamps when nothing is lost, and how far jitter may stretch it."""
    # Where rows come in bursts or share coarse stamps, steps count by the time that they cover.
    # The longest few may be gaps, and must not outweigh the rest.
    forward = np.sort(steps[steps > 0])
    weights = np.minimum(forward, forward[-min(10, (len(forward) + 1) // 2)])
    usual = _weighted_median(forward, weights)
    spread = _weighted_median(np.abs(forward - usual), weights)
    middle = float(np.median(steps))
    near = np.abs(steps - middle) <= 0.501 * middle
    is_buffered = (
        2 * middle < usual <= longest_burst
        and spread < usual / 2
        and (steps > usual / 2).sum() * _BURST_ROWS >= len(steps)
    )
    if middle > 0 and near.mean() >= 0.7 and not is_buffered:
        usual, spread = float(steps[near].mean()), float(np.median(np.abs(steps - middle)))
    # A clock that ticks about as slowly as the rows come skips a tick whenever one is late.
    tick = (
        min(1.5 * usual, 3 * steps.mean()) if (steps == 0).mean() > 0.1 and not is_buffered else 0
    )
    return usual, max(0.5 * usual, 6 * spread, tick)


def _weighted_median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _fit_period(times: Floats, breaks: Indices) -> tuple[float, float]:
    """One least-squares slope through all the unbroken stretches."""
    rows = np.arange(len(times), dtype=np.float64)
    starts = np.append(0, breaks + 1)
    counts = np.diff(starts, append=len(times))
    if counts.max() < 2:
        return 0.0, 0.0
    rows, times = (
        one - np.repeat(np.add.reduceat(one, starts) / counts, counts) for one in (rows, times)
    )
    period = float(np.einsum("i,i", rows, times) / np.einsum("i,i", rows, rows))
    scatter = float(np.std(times - period * rows))
    return period, 3 * scatter / (period * counts.max()) if period > 0 else 0.0


def roundest_rate(period: float, tolerance: float) -> float:
    """The rate with the fewest digits that the stamps allow: 360 Hz, not 359.9996 Hz."""
    rate = 1 / period
    for digits in range(1, 10):
        slow = [1 / float(f"{period:.{digits}g}")] if period > 1 else []
        for candidate in (*slow, float(f"{rate:.{digits}g}")):
            if abs(candidate / rate - 1) <= min(max(tolerance, 1e-9), 0.01):
                return candidate
    return rate


def lost_by_byte_counter(counts: Floats, times: Floats, rate: float) -> Floats:
    """The counter gives a gap exactly but for whole turns, which the host's `times` supply."""
    steps = np.nan_to_num(np.diff(counts), nan=1)
    # A board that pairs its packets counts in twos.
    stride = 2 if len(steps) and np.median(steps) == 2 else 1
    turn = 256 // stride
    if np.nanmax(counts) > 200:  # The Ganglion's counter starts again sooner.
        steps %= 256
    lost = np.append(np.maximum(np.rint(steps / stride) - 1, -1), 0)
    rows = np.flatnonzero(np.isfinite(times))
    offsets = times[rows] * rate - (np.arange(len(lost)) + np.cumsum(lost) - lost)[rows]
    for late in np.flatnonzero(np.diff(offsets) > turn / 2):
        # A host that stalls and catches up has lost nothing, so compare the least delays.
        reach = 2 * turn + int(min(2 * (offsets[late + 1] - offsets[late]), len(rows)))
        before = offsets[max(late - 2 * turn, 0) : late + 1].min()
        turns = max(np.rint((offsets[late + 1 : late + reach].min() - before) / turn), 0)
        lost[rows[late]] += turns * turn
        offsets[late + 1 :] -= turns * turn
    lost[lost < 0] = 0  # A repeated count with no jump in time.
    return lost


def lost_by_counter(counts: Floats) -> Floats:
    """The samples lost after each row, by a counter that may wrap at a power of two."""
    steps = np.diff(counts)
    top = float(np.nanmax(counts)) + 1
    if top in (2**4, 2**8, 2**16):
        steps %= top
    return np.append(np.where(steps > 1, np.rint(steps) - 1, 0), 0)
