"""The block that raises and clears `changed`, and raises it afresh when the change grows."""

from phasewatch_edge.engine.blocks import Block, Floats, Ints
from phasewatch_edge.engine.fields import Fields

SHORTEST_SETTLING = 16
LONGEST_TIME = 1 << 30


class Decision(Block):
    """Times are in steps. The arrays have a place for each chart and limit, unit after unit."""

    release: float
    hold: int
    relapse: int  # An alarm that returns within this time is taken to come in bursts.
    settling: int
    cycle: int  # The signal's, or 0.
    # A cumulative chart fills up on any change in the end, so it alone shows no further one.
    cumulative: Ints
    severities: Floats
    lags: Floats  # How long each takes to show a change in full.
    announced: Floats  # The severity that the alarm stands for.
    recent: Floats  # The highest since `announced` was last reviewed.
    highest: float = 0.0  # Of `announced`.
    severity: float = 0.0
    peak: float = 0.0  # The highest severity of this alarm, up to this step and up to the last.
    last_peak: float = 0.0
    calm: int = 0  # Steps in a row with nothing to hold an alarm, and with something.
    busy: int = 0
    waiting: int = 0  # Steps since an objection that a learned state may yet explain.
    on: int = 0  # Steps since the latest raise.
    off: int = 1 << 60
    since_onset: int = 1 << 60
    holding: int = 0  # The calm that ends this alarm.
    review: int = 0  # The value of `on` at the next review.
    renewals: int = 0
    backoff: int = 1


def load_decision(fields: Fields, cumulative: list[bool]) -> Decision:
    def steps(name: str) -> int:
        return fields.integer(name, 0, LONGEST_TIME) if fields.has(name) else 0

    hold, count = fields.integer("hold", 0, LONGEST_TIME), len(cumulative)
    return Decision(
        release=fields.number("release", 1e-3, 1),
        hold=hold,
        relapse=steps("relapse"),
        settling=max(steps("settling"), hold, SHORTEST_SETTLING),
        cycle=steps("cycle"),
        cumulative=Ints(cumulative),
        severities=Floats.full(count),
        lags=Floats.full(count),
        announced=Floats.full(count),
        recent=Floats.full(count),
    )
