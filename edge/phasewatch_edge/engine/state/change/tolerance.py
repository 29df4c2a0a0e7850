"""The block that widens the limits of a bursty channel whose brief alarms keep coming back."""

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields

WIDEST = 100.0


class Tolerance(Block):
    """The arrays have a place for the whole signal and then each channel, or are empty."""

    most: Floats  # The furthest that the limits may widen; 1 for not at all.
    raises: Floats  # A decaying count of alarms.
    keep: float  # Its decay factor for one step.


def load_tolerance(fields: Fields, channels: int) -> Tolerance:
    if not fields.has("tolerance"):
        return Tolerance(most=Floats([]), raises=Floats([]), keep=0.0)
    fields = fields.map("tolerance")
    return Tolerance(
        most=Floats([1.0, *fields.numbers("most", 1, WIDEST, least=channels, most=channels)]),
        raises=Floats.full(1 + channels),
        keep=1 - 1 / fields.number("memory", 1),
    )
