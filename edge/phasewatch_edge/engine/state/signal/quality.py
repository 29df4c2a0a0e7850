"""The blocks behind `lead_off` for any signal: a channel that holds one value for too long."""

import math

from phasewatch_edge.engine.blocks import Block, Ints
from phasewatch_edge.engine.fields import Fields

# Shorter than the pause of asystole, so that a stuck lead raises `lead_off` first.
ECG_STUCK_SECONDS = 2.0
_LONGEST_TIMEOUT = 1 << 60
# Relative. The source may round an idle value differently from the baseline's file.
_IDLE_TOLERANCE = 1e-3


class StuckCheck(Block):
    timeout: int  # In samples.
    lowest_idle: float  # Between these it may rest for any time. NaN if it has no such value.
    highest_idle: float
    last: float = math.nan
    repeats: int = 0


class Quality(Block):
    checks: list[StuckCheck]  # One a channel, or none.
    stuck: Ints  # How many more times each channel must move to count as live; 0 if it is.


def load_quality(fields: Fields, channels: int, auxiliary: int, source_rate: float) -> Quality:
    seconds, idle = [], {}
    if fields.has("quality"):
        fields = fields.map("quality")
        seconds = fields.numbers("stuck_seconds", 0, 1e30, least=channels, most=channels)
        seconds += [ECG_STUCK_SECONDS] * auxiliary
        for entry in fields.maps("idle", least=0, most=channels) if fields.has("idle") else ():
            idle[entry.integer("channel", 0, channels - 1)] = entry.number("value")
    repeats = (min(max(math.ceil(one * source_rate), 2), _LONGEST_TIMEOUT) for one in seconds)
    checks = [_check(n, idle.get(at, math.nan)) for at, n in enumerate(repeats)]
    return Quality(checks=checks, stuck=Ints.full(channels + auxiliary))


def _check(timeout: int, idle: float) -> StuckCheck:
    reach = _IDLE_TOLERANCE * abs(idle)
    return StuckCheck(timeout=timeout, lowest_idle=idle - reach, highest_idle=idle + reach)
