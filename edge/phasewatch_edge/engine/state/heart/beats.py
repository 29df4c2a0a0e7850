"""The block that finds beats in an ECG, for the heart rate."""

from phasewatch_edge.engine.blocks import Block, Floats

INTERVALS = 8


class Beats(Block):
    """Times are in working frames."""

    intervals: Floats  # A ring of the newest ones.
    count: int = 0
    envelope: float = 0.0
    candidate: float = 0.0  # The highest envelope that is not yet judged.
    candidate_age: int = 0
    since_beat: int = 0
    last_height: float = 0.0
    usual_height: float = 0.0
    chained: int = 0  # Whether the next beat's interval can be trusted.
