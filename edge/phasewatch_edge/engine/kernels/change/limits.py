"""Holds a statistic's running means against their limits."""

from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.limits import Limit

# A mean that has passed its limit counts as over it until it falls to this share.
RELEASE = 0.85


@kernel
def judge(limit: Limit, statistic: float, allowance: float) -> None:
    """Each mean is fed by the one before, and holds still while that one is over its limit.

    So a change is held by the shortest span that shows it, and ends as soon as that span sees it
    end. A learned state's `allowance` widens every limit by that share.
    """
    value = (limit.sign * statistic - limit.usual) / (1.0 + allowance)
    limit.outliers = limit.outliers + 1 if value > limit.sizes[0] else 0
    is_glitch = 0 < limit.outliers <= limit.glitch_steps and value <= limit.glitch_size
    if is_glitch and limit.passed != 0:
        return
    passed, limit.passed, limit.severity = limit.passed, -1, 0.0
    for span in range(len(limit.spans)):
        limit.means[span] += (value + FLOOR - limit.means[span]) / limit.spans[span]
        value = limit.means[span]
        share = value / limit.sizes[span]
        if share > limit.severity:
            limit.severity, limit.leading = share, span
        if share > (RELEASE if span == passed else 1.0):
            limit.passed = span
            return


@kernel
def reset(limit: Limit) -> None:
    for span in range(len(limit.means)):
        limit.means[span] = 0.0
    limit.passed, limit.outliers, limit.severity = -1, 0, 0.0
