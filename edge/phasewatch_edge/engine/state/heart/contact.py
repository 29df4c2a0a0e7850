"""The block that follows an unfiltered channel, to tell when its electrodes could show a beat."""

import math

from phasewatch_edge.engine.blocks import Block, Single


class Contact(Block):
    """Times are in seconds, and sizes in the source's units.

    Levels are doubles, since a converter's offset may be millions of times its step.
    """

    held: float = math.nan  # The newest valid value, which stands in for missing ones.
    move: Single = 0.0  # To it from the one before, or 0 if the newest sample is missing.
    resolution: Single = math.inf  # The smallest recent step, which estimates one ADC step.
    gap: Single = math.inf
    flat: Single = 0.0
    flickered: int = 0  # Whether its last flat run ended in a single ADC step.
    broken: int = 0  # Whether a beat could have been lost since the last tick.
    # Its sum and extremes in this quarter of a second, and its means in the two before.
    total: float = 0.0
    count: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    level: float = math.nan
    older_level: float = math.nan
    rest: float = 0.0  # The usual mean, and the usual distance between the extremes.
    usual_spread: Single = 0.0
    humming: int = 0  # Quarters of a second in a row with a far greater distance.
    overload: Single = 0.0  # The amplifier's remaining recovery time, once back near rest.
