"""Compares a statistic's running means with their limits."""

from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.limits import Limit

# Hysteresis: a mean stays over its limit until it falls to this share of it.
RELEASE = 0.85


@kernel
def judge(limit: Limit, statistic: float, allowance: float) -> None:
    """Update a cascade of running means. Each is frozen while the one before is over its limit.

    So the shortest span that shows a change holds the alarm, and releases it as soon as the change
    ends. A learned state's `allowance` widens every limit by that share.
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
