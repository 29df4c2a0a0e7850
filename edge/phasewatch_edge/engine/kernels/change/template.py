"""Predicts each value from what followed like states in a template."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.change.embedding import embed, is_filling
from phasewatch_edge.engine.kernels.change.index import search
from phasewatch_edge.engine.kernels.change.index_build import build
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.template import State

ERROR, MISFIT, FAILURE, DISTANCE = range(4)


@kernel
def prepare(template: State) -> None:
    build(template.states)


@kernel
def step(template: State, frame: Floats, statistics: Floats) -> bool:
    cursor = template.cursor
    statistics[ERROR] = abs(frame[0] - template.predictions[cursor])
    statistics[MISFIT] = statistics[ERROR] / template.allowances[cursor]
    template.predictions[cursor] = math.nan
    template.cursor = cursor + 1 if cursor + 1 < len(template.predictions) else 0
    if not embed(template.embedding, frame[0]):
        return is_filling(template.embedding)
    found = search(template.states, template.embedding.vector)
    square = template.states.found_squares[0] + 0.0
    statistics[DISTANCE] = math.sqrt(square) / template.radius
    statistics[FAILURE] = 1.0 if statistics[DISTANCE] > 1.0 else 0.0
    template.predictions[cursor] = _predict(template, found)
    # A plane misses a smooth surface by the square of the distance, with no change in dynamics.
    template.allowances[cursor] = square + template.spacing**2
    return True


@kernel
def _predict(template: State, found: int) -> float:
    """The mean over the neighbours inside the radius, or the nearest alone if there are none."""
    states, vector = template.states, template.embedding.vector
    used, total = 0, 0.0
    while used < found and (used == 0 or states.found_squares[used] <= template.radius**2):
        total += template.futures[states.found[used]]
        for axis in range(len(vector)):
            place = states.found[used] * len(vector) + axis
            total += template.slopes[place] * (vector[axis] - states.points[place])
        used += 1
    return total / used
