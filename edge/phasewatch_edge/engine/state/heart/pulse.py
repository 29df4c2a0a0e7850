"""The block that finds pulses in a plethysmogram or an arterial pressure."""

from phasewatch_edge.engine.blocks import Block, Single, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.beats import Beats, new_beats
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.filters import Filter, load_filter

RATE = 64.0
RING = 64
BEFORE, AFTER = 12, 14  # The frames around an upstroke that make its shape.
_FRONT_END = {
    "rate": RATE,
    "highpass": 0.5,
    "lowpass": 8.0,
    "notches": [],
    "offsets": [0.0],
    "scales": [1.0],
}


class Pulse(Block):
    channel: int
    contact: Contact
    filter: Filter
    trace: Singles  # Two rings by frame.
    rises: Singles
    shape: Singles  # Of the last pulse, with unit norm.
    beats: Beats
    frames: int = 0
    steepest: Single = 0.0  # The fading maximum of the rises.
    last_rise: Single = 0.0
    usual_rise: Single = 0.0
    alike: int = 0  # Up for a pulse like the one before in shape and size, and down for any other.
    alike_at: int = 0
    even: int = 0  # Pulses in a row that also matched the one before in their interval.


def new_pulse(channel: int, source_rate: float) -> Pulse:
    return Pulse(
        channel=channel,
        contact=Contact(),
        filter=load_filter(Fields(_FRONT_END), RATE, source_rate),
        trace=Singles.full(RING),
        rises=Singles.full(RING),
        shape=Singles.full(BEFORE + AFTER),
        beats=new_beats(),
    )
