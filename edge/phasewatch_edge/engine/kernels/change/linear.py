"""Each channel's level, and its error from an autoregressive prediction of its next move."""

import math

from phasewatch_edge.engine.blocks import Floats, Singles
from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.linear import (
    LARGEST_STRAIN,
    LEAST_STRAIN,
    SOFT_MISS,
    Levels,
    State,
)

LEVEL, BALANCE, SIZE, QUIET, ACTION = range(5)
# A mean stays within this many sizes of the span from 0 to the present value, so that it recovers
# quickly from a huge change.
TRAIL = 3.0
# It reports missing data once gaps have prevented prediction for this many times the steps that a
# prediction needs.
STARVED = 4


@kernel
def prepare(state: State) -> None:
    """The block is ready as loaded."""


@kernel
def step(state: State, frame: Floats, statistics: Floats) -> bool:
    centre, channels = _nearest_centre(state, frame), len(frame)
    placed = predicted = 0
    for channel in range(channels):
        value = frame[channel]
        state.offsets[channel] = (value - state.centres[centre + channel]) / state.sizes[channel]
        state.misses[channel] = _miss(state, channel, value)
        state.shares[channel] = 0.0
        placed += 0 if math.isnan(value) else 1
        predicted += 0 if math.isnan(state.misses[channel]) else 1
    _judge_levels(state, statistics, placed == channels and channels > 1)
    _judge_misses(state, statistics, predicted == channels)
    state.starved = 0 if predicted else state.starved + 1
    return placed > 0 and state.starved <= STARVED * (state.order + 1)


@kernel
def _nearest_centre(state: State, frame: Floats) -> int:
    """The offset in `state.centres` of the centre nearest to the frame."""
    nearest, least = 0, math.inf
    for centre in range(len(state.centres) // len(frame)):
        first, square = centre * len(frame), 0.0
        for channel in range(len(frame)):
            offset = (frame[channel] - state.centres[first + channel]) / state.sizes[channel]
            square += 0.0 if math.isnan(offset) else offset * offset
        if square < least:
            nearest, least = first, square
    return nearest


@kernel
def _miss(state: State, channel: int, value: float) -> float:
    """The prediction error, in units of the channel's noise. NaN while its history has a gap."""
    first, miss = channel * (state.order + 1), value - state.past[channel * (state.order + 1)]
    for place in range(state.order):
        back = state.order - place
        move = state.past[first + back - 1] - state.past[first + back]
        miss -= state.weights[channel * state.order + back - 1] * move
        state.past[first + back] = state.past[first + back - 1]
    state.past[first] = value
    is_whole = state.runs[channel] > state.order
    state.runs[channel] = min(state.runs[channel] + 1, state.order + 1)
    return miss / state.noises[channel] if is_whole else math.nan


@kernel
def _judge_levels(state: State, statistics: Floats, jointly: bool) -> None:
    for channel in range(len(state.offsets)):
        if not math.isnan(state.offsets[channel]):
            level = _follow(state.levels, channel, state.offsets[channel], state.pace)
            _note(state, statistics, LEVEL, channel, level)
        if jointly:
            own = _mixed(state.balancing, channel, state.offsets)
            balance = _follow(state.balances, channel, own, state.pace)
            _note(state, statistics, BALANCE, channel, balance)


@kernel
def _judge_misses(state: State, statistics: Floats, jointly: bool) -> None:
    """With a channel missing, what the others have in common cannot be taken out."""
    channels, total = len(state.misses), 0.0
    for channel in range(channels):
        miss = _mixed(state.unmixing, channel, state.misses) if jointly else state.misses[channel]
        if math.isnan(miss):
            continue
        now = min(math.log(1.0 + (miss / SOFT_MISS) ** 2), LARGEST_STRAIN)
        total += now
        state.strains[channel] += state.pace * (now + FLOOR - state.strains[channel])
        strain = state.strains[channel]
        size = (strain - state.size.usual[channel]) / state.size.spreads[channel]
        quiet = -math.log(strain + LEAST_STRAIN) - state.quiet.usual[channel]
        _note(state, statistics, SIZE, channel, size)
        _note(state, statistics, QUIET, channel, quiet / state.quiet.spreads[channel])
    if jointly and channels > 1:
        state.strain += state.pace * (total / channels + FLOOR - state.strain)
        statistics[ACTION] = (state.strain - state.action.usual[0]) / state.action.spreads[0]


@kernel
def _mixed(matrix: Singles, row: int, values: Floats) -> float:
    total = 0.0
    for column in range(len(values)):
        total += matrix[row * len(values) + column] * values[column]
    return total


@kernel
def _follow(levels: Levels, channel: int, value: float, pace: float) -> float:
    mean = levels.means[channel] + pace * (value + FLOOR - levels.means[channel])
    levels.means[channel] = min(max(mean, min(value, 0.0) - TRAIL), max(value, 0.0) + TRAIL)
    return abs(levels.means[channel]) / levels.spreads[channel]


@kernel
def _note(state: State, statistics: Floats, statistic: int, channel: int, value: float) -> None:
    """A statistic is that of its worst channel."""
    if not statistics[statistic] >= value:
        statistics[statistic] = value
    state.shares[channel] = max(state.shares[channel], value)
