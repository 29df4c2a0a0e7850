"""The blocks that hold a stream of beats. Times are in the finder's frames."""

from phasewatch_edge.engine.blocks import Block, Single
from phasewatch_edge.engine.state.heart.finder import LONG_AGO

KEPT = 16


class Beat(Block):
    time: int = -LONG_AGO
    interval: int = LONG_AGO  # From the beat before.
    sure: int = 0  # Whether both beats were certain, and none could have been missed between.
    odds: Single = 0.0  # Log odds of being a beat, and of being a ventricular one.
    ventricular: Single = 0.0
    similarity: Single = 0.0  # Its correlation with the beat before.


class Beats(Block):
    ring: list[Beat]
    count: int = 0


def new_beats() -> Beats:
    return Beats(ring=[Beat() for _ in range(KEPT)])
