"""A value, its first and second differences, its distance from a mode, and a load's duty."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.range import State

LEVEL, MOVE, BEND, MODE, SPELL, START = range(6)
# A spell that never ends must level off, or relearning could not allow for it.
MOST_SPELL = 4.0


@kernel
def prepare(state: State) -> None:
    """The block is ready as loaded."""


@kernel
def step(state: State, frame: Floats, statistics: Floats) -> bool:
    value = frame[0]
    statistics[LEVEL] = value
    for mode in range(len(state.modes)):
        if not statistics[MODE] <= abs(value - state.modes[mode]):
            statistics[MODE] = abs(value - state.modes[mode])
    move = value - state.previous
    statistics[MOVE], statistics[BEND] = abs(move), abs(move - state.move)
    state.previous, state.move = value, move
    if not math.isnan(value + state.switch):
        _follow_duty(state, int(value > state.switch), statistics)
    return not math.isnan(value)


@kernel
def _follow_duty(state: State, is_on: int, statistics: Floats) -> None:
    statistics[START] = 1.0 if is_on > state.is_on else 0.0
    state.spell = state.spell + 1 if is_on == state.is_on else 1
    state.is_on = is_on
    statistics[SPELL] = min(state.spell / state.longest[is_on], MOST_SPELL)
