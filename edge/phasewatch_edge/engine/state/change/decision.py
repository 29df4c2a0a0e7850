"""The block that raises and clears `changed`, and raises it afresh when the change grows."""

from collections.abc import Sequence
from typing import NamedTuple

from phasewatch_edge.engine.blocks import Block, Floats, Ints
from phasewatch_edge.engine.fields import Fields

SHORTEST_SETTLING = 16
LONGEST_TIME = 1 << 30
# Severity is followed in parts: the whole signal, then each channel, then each chart and limit.
WHOLE = 0


class Judge(NamedTuple):
    """What the decision needs to know of a chart or a limit."""

    channels: Sequence[int]
    memory: int
    is_cumulative: bool

    @property
    def stands_alone(self) -> bool:
        """Whether it can renew the alarm by its own severity, rather than by the whole signal's.

        A cumulative chart cannot, since it saturates on any change in the end. Nor can one on
        several channels, since its worst channel varies.
        """
        return len(self.channels) == 1 and not self.is_cumulative


class Decision(Block):
    """Times are in steps."""

    release: float
    hold: int
    relapse: int  # An alarm that returns within this time is taken to come in bursts.
    settling: int
    cycle: int  # The signal's cycle, or 0.
    # These have a place for each chart and limit, unit after unit.
    channels: Ints  # The part that it is compared with: its channel's, and in `owns` its own.
    owns: Ints
    memories: Ints  # The steps for which a frame still moves its statistic.
    lags: Floats  # How long it takes to show a change in full.
    severities: Floats
    over: Ints  # Steps in a row for which it has been worse than announced.
    # These have one for each part.
    announced: Floats  # The severity that the alarm stands for.
    recent: Floats  # The highest since `announced` was last reviewed.
    severity: float = 0.0
    peak: float = 0.0  # The highest severity of this alarm.
    last_peak: float = 0.0  # `peak` before this step, and before any possible further change.
    worsening: int = 0  # Whether anything is `over`.
    calm: int = 0  # Steps in a row with nothing holding the alarm; `busy` is the opposite.
    busy: int = 0
    waiting: int = 0  # Steps for which a raise has waited for a learned state to match.
    on: int = 0  # Steps since the latest raise.
    off: int = 1 << 60
    since_onset: int = 1 << 60
    holding: int = 0  # The steps of calm that will end this alarm.
    review: int = 0  # The value of `on` at the next review.
    renewals: int = 0
    backoff: int = 1


def load_decision(fields: Fields, judges: list[Judge], channels: int) -> Decision:
    def steps(name: str) -> int:
        return fields.integer(name, 0, LONGEST_TIME) if fields.has(name) else 0

    hold = fields.integer("hold", 0, LONGEST_TIME)
    return Decision(
        release=fields.number("release", 1e-3, 1),
        hold=hold,
        relapse=steps("relapse"),
        settling=max(steps("settling"), hold, SHORTEST_SETTLING),
        cycle=steps("cycle"),
        channels=Ints(1 + one.channels[0] if len(one.channels) == 1 else WHOLE for one in judges),
        owns=Ints(at if one.stands_alone else WHOLE for at, one in enumerate(judges, 1 + channels)),
        memories=Ints(judge.memory for judge in judges),
        lags=Floats.full(len(judges)),
        severities=Floats.full(len(judges)),
        over=Ints.full(len(judges)),
        announced=Floats.full(1 + channels + len(judges)),
        recent=Floats.full(1 + channels + len(judges)),
    )
