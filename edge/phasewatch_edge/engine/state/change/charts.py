"""The block of a control chart, which weighs how certain it is that a statistic has moved."""

import math

from phasewatch_edge.engine.blocks import Block
from phasewatch_edge.engine.fields import LARGEST, Fields

# A CUSUM's size is a mean over at least this many values.
_FEWEST_AVERAGED = 8.0


class Chart(Block):
    """value = keep * value + evidence - drain, held between 0 and the ceiling.

    Evidence is 0 up to `low` and rises evenly to 1 at `high`. The one form covers exponential
    smoothing (no drain), CUSUM (keep 1) and a plain threshold (keep 0).
    """

    statistic: int
    sign: float
    memory: int  # The steps for which a frame still moves the statistic.
    low: float
    high: float
    keep: float
    drain: float
    threshold: float
    ceiling: float
    rise: float  # The most that one step may add.
    usual: float  # The baseline's mean evidence, or NaN to turn off retuning in an alarm.
    # `size` is the statistic over `limit`, both from `origin`, as a mean of `averaged` values.
    origin: float
    limit: float
    averaged: float
    size: float = 0.0
    value: float = 0.0
    lately: float = 0.0  # The mean evidence since the value was last 0, and over how many steps.
    steps: float = 0.0


def load_chart(fields: Fields, statistic: int, sign: float, memory: int) -> Chart:
    low, threshold = fields.number("low"), fields.number("threshold", 1 / LARGEST)
    high, ceiling = fields.number("high", low), fields.number("ceiling", threshold)
    if ceiling == threshold:
        fields.fail("ceiling", "must be above the threshold")
    keep, drain = fields.number("keep", 0, 1), fields.number("drain", 0, 1)
    origin = min(low, 0.0)
    limit = high if keep else low + (threshold + drain) * (high - low)
    fastest_rise = threshold / max(1 - drain, 0.01)
    return Chart(
        statistic=statistic,
        sign=sign,
        memory=memory,
        low=low,
        high=high,
        keep=keep,
        drain=drain,
        threshold=threshold,
        ceiling=ceiling,
        rise=fields.number("rise", 1 / LARGEST, 1) if fields.has("rise") else 1.0,
        usual=fields.number("usual", 0, 1) if fields.has("usual") else math.nan,
        origin=origin,
        limit=limit if limit - origin > 1 / LARGEST else origin + LARGEST,
        averaged=max(fastest_rise, _FEWEST_AVERAGED) if keep else 1.0,
    )
