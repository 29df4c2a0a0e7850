"""A stream of beats, and its rate."""

import math

from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.beats import KEPT, Beat, Beats
from phasewatch_edge.engine.state.heart.finder import RATE

LONGEST_INTERVAL = 4.6 * RATE
# A rate is taken over USUAL intervals: more if they are short, and as few as FEWEST if long.
USUAL, FEWEST = 8, 3
SHORTEST_SPAN, LONGEST_SPAN = 3.5 * RATE, 7 * RATE
OVERDUE = 3 * RATE
STEADY = 2  # This many sure intervals show that a heart is beating again.


@single_kernel
def add(beats: Beats, time: int, sure: bool) -> Beat:
    interval = time - back(beats, 0).time
    beats.count += 1
    beat = back(beats, 0)
    beat.time, beat.interval, beat.sure = time, interval, sure and interval <= LONGEST_INTERVAL
    return beat


@single_kernel
def back(beats: Beats, age: int) -> Beat:
    return beats.ring[(beats.count - age) & (KEPT - 1)]


@single_kernel
def per_minute(beats: Beats, now: int) -> float:
    """The rate from the newest sure intervals. NaN if too few are sure, or a beat is overdue."""
    seen = counted = total = 0
    while seen < min(KEPT, beats.count - 1) and _needs_more(seen, counted, total):
        if back(beats, seen).sure:
            counted, total = counted + 1, total + back(beats, seen).interval
        seen += 1
    if counted < FEWEST or 2 * counted <= seen:
        return math.nan
    if now - back(beats, 0).time > max(OVERDUE, 1.3 * total / counted):
        return math.nan
    return 60 * RATE * counted / total


@single_kernel
def lately(beats: Beats, count: int) -> float:
    """The rate a minute over the newest intervals, or NaN unless all of them are sure."""
    span = back(beats, 0).time - back(beats, count).time
    return 60 * RATE * count / span if are_sure(beats, count) else math.nan


@single_kernel
def are_sure(beats: Beats, count: int) -> bool:
    found = True
    for age in range(count):
        found &= back(beats, age).sure == 1
    return found


@single_kernel
def _needs_more(seen: int, counted: int, total: int) -> bool:
    if seen >= USUAL:
        return counted > 0 and total * seen < SHORTEST_SPAN * counted
    return counted < FEWEST or total < LONGEST_SPAN
