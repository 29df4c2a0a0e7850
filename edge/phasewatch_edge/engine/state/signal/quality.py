"""The blocks behind `lead_off` for any signal: a channel that holds one value for too long."""

import math

from phasewatch_edge.engine.blocks import Block, Ints
from phasewatch_edge.engine.fields import Fields

# Shorter than the pause of asystole, so that a stuck lead is named first.
ECG_STUCK_SECONDS = 2.0
_LONGEST_PATIENCE = 1 << 60


class StuckCheck(Block):
    patience: int
    last: float = math.nan
    repeats: int = 0


class Quality(Block):
    checks: list[StuckCheck]  # One a channel, or none.
    stuck: Ints  # How many more times each channel must move to count as live; 0 if it is.


def load_quality(fields: Fields, channels: int, witnesses: int, source_rate: float) -> Quality:
    seconds = []
    if fields.has("quality"):
        seconds = fields.map("quality").numbers(
            "stuck_seconds", 0, 1e30, least=channels, most=channels
        )
        seconds += [ECG_STUCK_SECONDS] * witnesses
    repeats = (min(max(math.ceil(one * source_rate), 2), _LONGEST_PATIENCE) for one in seconds)
    return Quality(
        checks=[StuckCheck(patience=one) for one in repeats], stuck=Ints.full(channels + witnesses)
    )
