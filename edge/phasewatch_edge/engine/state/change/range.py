"""The block of `range`, which detects single outliers on a channel."""

import math

from phasewatch_edge.engine.blocks import Block, Constant, Floats
from phasewatch_edge.engine.fields import Fields

STATISTICS = ("level", "move", "bend", "mode", "spell", "start")
MAX_MODES = 64


class State(Block):
    modes: Constant[Floats]  # The levels at which the baseline dwelt.
    switch: float  # Above this level a load is on. NaN for any other signal.
    longest: Floats  # Its longest rest and run in the baseline, in steps.
    is_on: int = 0
    spell: int = 0  # The known values since it last switched.
    previous: float = math.nan
    move: float = math.nan


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("modes", "can describe one channel only")
    is_load = fields.has("switch")
    return State(
        modes=Floats(fields.numbers("modes", -1e9, 1e9, most=MAX_MODES)),
        switch=fields.number("switch") if is_load else math.nan,
        longest=Floats(fields.numbers("longest", 1, 1e9, least=2, most=2) if is_load else [1, 1]),
    )


def memory(state: State, statistic: str) -> int:
    return {"move": 1, "bend": 2}.get(statistic, 0)
