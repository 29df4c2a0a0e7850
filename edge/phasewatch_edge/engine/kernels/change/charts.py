"""Adds a statistic to a control chart."""

import math

from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.charts import Chart

# `lately` averages over at most this many times the chart's fastest rise to its threshold.
RISES_REMEMBERED = 4.0


@kernel
def evidence_of(chart: Chart, statistic: float) -> float:
    excess, width = chart.sign * statistic - chart.low, chart.high - chart.low
    return 0.0 if excess <= 0.0 else 1.0 if excess >= width else excess / width


@kernel
def weigh(chart: Chart, statistic: float, allowance: float, holds_alarm: bool) -> None:
    evidence, gain, drain = evidence_of(chart, statistic), 1.0, chart.drain + allowance
    if not math.isnan(chart.usual):
        longest = RISES_REMEMBERED * chart.threshold / (1.0 - chart.drain)
        chart.steps = max(min(chart.steps + 1.0, longest), 1.0) if chart.value > 0.0 else 1.0
        chart.lately += (evidence - chart.lately) / chart.steps
        # A CUSUM is tuned to a shift of twice its slack. While it holds an alarm, retune it to the
        # larger shift that it has seen, so that it falls sooner when that shift ends.
        halfway = (chart.usual + chart.lately) / 2
        if holds_alarm and halfway > drain > chart.usual:
            gain, drain = (halfway - chart.usual) / (drain - chart.usual), halfway
    value = min(chart.keep * chart.value + gain * (evidence - drain), chart.value + chart.rise)
    # The floor keeps a fading value out of slow subnormal numbers.
    chart.value = min(value, chart.ceiling) if value > FLOOR else 0.0
    unexplained = chart.sign * statistic - allowance * (chart.high - chart.low)
    size = (unexplained - chart.origin) / (chart.limit - chart.origin)
    chart.size += (size + FLOOR - chart.size) / chart.averaged


@kernel
def severity(chart: Chart) -> float:
    """The score is capped by the ceiling, so above 1 the statistic's size may raise it further."""
    score = chart.value / chart.threshold
    return max(score, chart.size) if score > 1.0 else score
