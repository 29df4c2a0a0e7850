"""The block that finds pulses in a plethysmogram or an arterial pressure."""

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.beats import Beats, new_beats
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.signal.front_end import FrontEnd, load_front_end

RATE = 64.0
RING = 64
BEFORE, AFTER = 12, 14  # The frames around an upstroke that make its shape.
# The large scale keeps the front end from clipping 32-bit counts.
_FRONT_END = {
    "rate": RATE,
    "highpass": 0.5,
    "lowpass": 8.0,
    "notches": [],
    "offsets": [0.0],
    "scales": [2.0**30],
}


class Pulse(Block):
    channel: int
    contact: Contact
    front: FrontEnd
    sample: Floats
    trace: Floats  # Two rings by frame.
    rises: Floats
    shape: Floats  # Of the last pulse, with unit norm.
    beats: Beats
    frames: int = 0
    steepest: float = 0.0  # The fading maximum of the rises.
    last_rise: float = 0.0
    usual_rise: float = 0.0
    alike: int = 0  # Up for a pulse like the one before in shape and size, and down for any other.
    alike_at: int = 0
    even: int = 0  # Pulses in a row that also matched the one before in their interval.


def new_pulse(channel: int, source_rate: float) -> Pulse:
    return Pulse(
        channel=channel,
        contact=Contact(),
        front=load_front_end(Fields(_FRONT_END), 1, source_rate),
        sample=Floats.full(1),
        trace=Floats.full(RING),
        rises=Floats.full(RING),
        shape=Floats.full(BEFORE + AFTER),
        beats=new_beats(),
    )
