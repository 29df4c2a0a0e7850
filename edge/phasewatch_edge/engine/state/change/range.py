"""The block of `range`, which detects single outliers on a channel."""

import math

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields

STATISTICS = ("level", "move", "bend", "mode")
MAX_MODES = 64


class State(Block):
    modes: Floats  # The levels at which the baseline dwelt.
    previous: float = math.nan
    move: float = math.nan


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("modes", "can describe one channel only")
    return State(modes=Floats(fields.numbers("modes", -1e9, 1e9, most=MAX_MODES)))


def memory(state: State, statistic: str) -> int:
    return {"move": 1, "bend": 2}.get(statistic, 0)
