"""Widens a bursty channel's limits as its alarms recur, since a short baseline has few bursts."""

from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.decision import Decision
from phasewatch_edge.engine.state.change.tolerance import Tolerance

FREE_RAISES, WIDENING_A_RAISE = 3.0, 0.35
# What lasts for more steps than this is no burst, and is judged by the limits as trained.
LONGEST_BURST = 64


@kernel
def widening(tolerance: Tolerance, alarm: Decision, place: int) -> float:
    """The factor by which a chart or limit is widened now."""
    if len(tolerance.most) == 0 or alarm.on > 0 or alarm.busy > LONGEST_BURST:
        return 1.0
    part = alarm.channels[place]
    excess = max(tolerance.raises[part] - FREE_RAISES, 0.0)
    return min(1.0 + WIDENING_A_RAISE * excess, tolerance.most[part])


@kernel
def step(tolerance: Tolerance, alarm: Decision, has_begun: bool) -> None:
    for part in range(len(tolerance.raises)):
        has_raised = has_begun and alarm.announced[part] > 1.0
        faded = tolerance.keep * tolerance.raises[part] + FLOOR
        tolerance.raises[part] = faded + 1.0 if has_raised else faded
