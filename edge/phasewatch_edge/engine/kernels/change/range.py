"""A value, its first and second differences, and its distance from the nearest mode."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.range import State

LEVEL, MOVE, BEND, MODE = range(4)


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
    return not math.isnan(value)
