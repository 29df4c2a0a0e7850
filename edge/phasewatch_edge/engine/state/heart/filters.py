"""The blocks that filter an ECG lead or a pulse in single precision, and resample it.

These are the front end's filters in delta form, whose coefficients stay exact at low cut-offs.
They are fed the channel's moves, so that no offset takes up their precision.
"""

import math

from phasewatch_edge.engine.blocks import Block, Single, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.signal import front_end

SAMPLE = 1 << 24  # Time is counted in this many parts of a source sample.
QUAD = 4  # Sections that are updated at once.
_FASTEST_RATE = 128
_IDLE = (0.0, 0.0, 0.0)


class Filter(Block):
    """A high-pass, and then sections side by side in arrays, filled up with ones that do nothing.

    Each numerator is scaled to begin with 1. Its other two coefficients are then both `zeros`.
    """

    high_a1: Single
    high_a2: Single
    high_first: Single = 0.0
    high_second: Single = 0.0
    zeros: Singles
    a1: Singles
    a2: Singles
    first: Singles
    second: Singles
    gain: Single
    stride: int
    short_gap: int  # After more missing samples than this it starts afresh.
    gap: int
    current: Single = math.nan
    previous: Single = math.nan
    due: int = SAMPLE  # When the next frame is, after the newest sample.


def load_filter(fields: Fields, rate: float, source_rate: float) -> Filter:
    """`rate` is the working rate that `fields` must have."""
    if front_end.working_rate(fields) != rate:
        fields.fail("rate", f"must be {rate:g}")
    (design,) = front_end.load_front_end(fields, 1, source_rate).channels
    highpass = [_delta_form(one) for one in design.sections if not one.level_gain]
    sections = [_delta_form(one) for one in design.sections if one.level_gain]
    sections += [_IDLE] * (-len(sections) % QUAD)
    _, high_a1, high_a2 = highpass[0] if highpass else _IDLE
    zeros, a1, a2 = (Singles(one[place] for one in sections) for place in range(3))
    return Filter(
        high_a1=high_a1,
        high_a2=high_a2,
        zeros=zeros,
        a1=a1,
        a2=a2,
        first=Singles.full(len(sections)),
        second=Singles.full(len(sections)),
        gain=math.prod(one.b0 for one in design.sections),
        # Rounded alike for each working rate, so that their frames keep in step for good.
        stride=round(SAMPLE * source_rate / _FASTEST_RATE) * round(_FASTEST_RATE / rate),
        short_gap=design.short_gap,
        gap=design.gap,
    )


def _delta_form(section: front_end.Section) -> tuple[float, float, float]:
    return 2 + section.b1 / section.b0, 2 + section.a1, 1 + section.a1 + section.a2
