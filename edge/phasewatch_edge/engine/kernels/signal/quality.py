"""Finds channels that are stuck at one value, as they are at a rail."""

import math

from phasewatch_edge.engine.blocks import Floats, Ints
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.signal.quality import Quality

# A lone glitch on a rail is two moves, and must not end the alarm.
MOVES_TO_RECOVER = 4


@kernel
def step(quality: Quality, sample: Floats, required: Ints) -> bool:
    """Say whether a required channel is stuck. A missing value neither extends nor ends a run."""
    found = False
    for channel in range(len(quality.checks)):
        check, value = quality.checks[channel], sample[channel]
        if check.lowest_idle <= value <= check.highest_idle:
            check.last, quality.stuck[channel] = math.nan, max(quality.stuck[channel] - 1, 0)
        elif value == check.last:
            check.repeats += 1
            if check.repeats >= check.timeout:
                quality.stuck[channel] = MOVES_TO_RECOVER
        elif not math.isnan(value):
            check.last, check.repeats = value, 0
            quality.stuck[channel] = max(quality.stuck[channel] - 1, 0)
        found |= quality.stuck[channel] > 0 and required[channel] == 1
    return found
