"""Streaming ITD with a fixed latency: each level takes one value a step and gives one.

The trend between two knots depends on the knot after them. A knot is an extremum, or is placed
when none has come for `wait` steps, so all that a value needs is known two waits later.
"""

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.itd import TINY, Decomposition, Level


@kernel
def decompose(parts: Decomposition, value: float) -> bool:
    """Take the newest value, and say whether the rotations and the trend have begun to come."""
    for index in range(len(parts.levels)):
        level = parts.levels[index]
        _take(level, value)
        time = level.seen - 1 - 2 * level.wait
        if time < 0:
            return False
        value = _trend_at(level, time)
    parts.trend = value
    for index in range(len(parts.levels) - 1, -1, -1):
        inputs = parts.levels[index].inputs
        finer = inputs[time & (len(inputs) - 1)]
        parts.rotations[index] = finer - value
        value = finer
    return True


@kernel
def _take(level: Level, value: float) -> None:
    """A new value shows whether the one before it was a knot. A plateau turns at its end."""
    time, mask = level.seen, len(level.inputs) - 1
    level.seen += 1
    level.inputs[time & mask] = value
    if time == 0:
        level.heights[0], level.knots = value, 1
        return
    last = level.inputs[(time - 1) & mask]
    move = int(value - last > TINY) - int(last - value > TINY)
    turned = move * level.direction < 0
    level.direction = move if move else level.direction
    level.since_extremum = 0 if turned else level.since_extremum + 1
    if turned or level.since_knot == level.wait:
        _add_knot(level, time - 1, last)
        level.since_knot = 0
    level.since_knot += 1


@kernel
def _add_knot(level: Level, time: int, height: float) -> None:
    """Each knot settles the trend at the one before it (the paper's equation 2)."""
    count, mask = level.knots, len(level.times) - 1
    first, middle = (count - 2) & mask, (count - 1) & mask
    chord = height
    if count > 1:
        share = (level.times[middle] - level.times[first]) / (time - level.times[first])
        chord = level.heights[first] + share * (height - level.heights[first])
    level.trends[middle] = 0.5 * (chord + level.heights[middle])
    level.times[count & mask], level.heights[count & mask] = time, height
    level.knots += 1


@kernel
def _trend_at(level: Level, time: int) -> float:
    if time == 0:
        return level.trends[0]
    if time > level.end_time:
        _begin_stretch(level)
    above = level.inputs[time & (len(level.inputs) - 1)] - level.end_height
    return level.end_trend + level.per_height * above + level.per_step * (time - level.end_time)


@kernel
def _begin_stretch(level: Level) -> None:
    """Between knots the trend follows the input (equation 1), or the clock if that is flat."""
    mask = len(level.times) - 1
    start, end = level.end_knot & mask, (level.end_knot + 1) & mask
    level.end_knot += 1
    level.end_time = int(level.times[end])
    level.end_height, level.end_trend = level.heights[end], level.trends[end]
    rise, climb = level.heights[end] - level.heights[start], level.trends[end] - level.trends[start]
    if abs(rise) > TINY:
        level.per_height, level.per_step = climb / rise, 0.0
    else:
        level.per_height, level.per_step = 0.0, climb / (level.times[end] - level.times[start])
