"""Blocks for the streaming intrinsic time-scale decomposition (ITD)."""

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields

MAX_LEVELS = 8
MAX_WAIT = 4096
# A smaller move, in deviations of the signal, is rounding error and makes no extremum.
TINY = 1e-9


class Level(Block):
    """Turns a signal into its smoother trend, two waits late. Rings are a power of two long."""

    wait: int  # The most steps from one knot to the next.
    inputs: Floats  # A ring by time, reaching back over the whole decomposition's latency.
    times: Floats  # Rings by knot: when it was, the input there, and the trend there.
    heights: Floats
    trends: Floats
    seen: int = 0
    knots: int = 0
    direction: int = 0
    since_knot: int = 0
    since_extremum: int = 0
    # The stretch between two knots that is being given out, and the trend's line across it.
    end_knot: int = 0
    end_time: int = 0
    end_height: float = 0.0
    end_trend: float = 0.0
    per_height: float = 0.0
    per_step: float = 0.0


class Decomposition(Block):
    levels: list[Level]
    rotations: Floats  # One a level. These and `trend` sum to the input of `latency` steps ago.
    latency: int
    trend: float = 0.0


def ring(reach: int) -> Floats:
    return Floats.full(1 << reach.bit_length())


def load_decomposition(fields: Fields) -> Decomposition:
    waits = fields.integers("waits", 1, MAX_WAIT, most=MAX_LEVELS)
    latency = 2 * sum(waits)
    levels = [
        Level(
            wait=wait,
            inputs=ring(latency),
            times=ring(2 * wait + 2),
            heights=ring(2 * wait + 2),
            trends=ring(2 * wait + 2),
        )
        for wait in waits
    ]
    return Decomposition(levels=levels, rotations=Floats.full(len(waits)), latency=latency)
