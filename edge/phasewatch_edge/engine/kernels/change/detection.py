"""Runs every detector on a working frame, and decides whether the dynamics have changed."""

import math
from collections.abc import Callable
from importlib import import_module

from phasewatch_edge.engine.kernels.change import (
    charts,
    decision,
    limits,
    profile,
    relearning,
    return_to_baseline,
    tolerance,
)
from phasewatch_edge.engine.kernels.signal.drift import correct
from phasewatch_edge.engine.kernels.support import kernel, stay_out_of_line, viewer
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.detection import Change, Unit
from phasewatch_edge.engine.state.change.relearning import CURRENT, LEFT, RELEARN_AFTER
from phasewatch_edge.engine.state.pipeline import (
    CHANGED,
    NO_DATA,
    RELEARN_DUE,
    RELEARN_OVER,
    RENEWED,
)

# A running mean shows a change in full after this many times its span.
SPANS_TO_SETTLE = 3.0

Prepare = Callable[[Unit], None]
Step = Callable[[Unit], bool]

REFILL_STEPS = 16


def _dispatchers(kind: int = 0) -> tuple[Prepare, Step]:
    """Kernel functions that hand a unit to its own detector, if that is `kind` or a later one."""
    if kind == len(NAMES):
        return kernel(lambda unit: None), kernel(lambda unit: False)
    view = viewer(import_module(f"phasewatch_edge.engine.state.change.{NAMES[kind]}").State)
    module = import_module(f"phasewatch_edge.engine.kernels.change.{NAMES[kind]}")
    prepare_this, step_this = module.prepare, module.step
    prepare_later, step_later = _dispatchers(kind + 1)

    def prepare_unit(unit: Unit) -> None:
        if unit.kind == kind:
            prepare_this(view(unit.state))
        else:
            prepare_later(unit)

    def step_unit(unit: Unit) -> bool:
        if unit.kind == kind:
            return bool(step_this(view(unit.state), unit.frame, unit.statistics))
        return step_later(unit)

    return kernel(prepare_unit), kernel(step_unit)


_prepare_unit, _step_unit = _dispatchers()


@kernel
def prepare(change: Change) -> None:
    for index in range(len(change.units)):
        _prepare_unit(change.units[index])


@kernel
def step(change: Change) -> None:
    stay_out_of_line()
    frame, counts, alarm = change.front.frame, change.relearning.counts, change.decision
    profile.take(change.profile, frame)
    _follow_states(change)
    is_away = alarm.on + alarm.waiting > 0 or counts[LEFT] > 0 or counts[CURRENT] >= 0
    for channel in range(len(change.drifts)):
        frame[channel] = correct(change.drifts[channel], frame[channel], is_away)
    for channel in range(len(frame)):
        change.outliers[channel] = 0
    change.starved, alarm.severity, is_held = 0, 0.0, False
    for index in range(len(change.units)):
        unit = change.units[index]
        _fill_frame(change, unit)
        # A step lost to a masked outlier is not a gap, since `range` has judged it.
        _track_starvation(change, index, _step_unit(unit) or unit.since_outlier <= unit.memory)
        change.scores[index] = 0.0
        is_held |= _weigh_charts(change, index) | _judge_limits(change, index)
        change.peaks[index] = max(change.peaks[index] * (alarm.waiting > 0), change.scores[index])
    was_on = alarm.on > 0
    if decision.step(alarm, is_held, relearning.grace(change.relearning)):
        _attribute_renewal(change)
        decision.renew(alarm)
    tolerance.step(change.tolerance, alarm, alarm.on > 0 and not was_on)
    change.alarms = _alarms(change)


@kernel
def conditions(change: Change) -> int:
    """The bits of the condition word that change detection sets."""
    return change.alarms | (NO_DATA if change.starved else 0)


@kernel
def _alarms(change: Change) -> int:
    counts, alarm = change.relearning.counts, change.decision
    word = (CHANGED if alarm.on else 0) | (RENEWED if alarm.renewals & 1 else 0)
    word |= RELEARN_DUE if alarm.on > counts[RELEARN_AFTER] > 0 else 0
    return word | (RELEARN_OVER if counts[LEFT] == 1 else 0)


@kernel
def reset_starvation(change: Change, channel: int) -> None:
    """Clear the counts of a channel's detectors after an outage, which had its own `no_data`.

    Where `range` watches meanwhile, they get some steps to fill their windows.
    """
    for index in range(len(change.units)):
        unit = change.units[index]
        for place in range(len(unit.channels)):
            if unit.channels[place] == channel:
                unit.starvation = -REFILL_STEPS * change.units[0].screens
                change.starved -= change.starved_units[index]
                change.starved_units[index] = 0


@kernel
def _track_starvation(change: Change, index: int, judged: bool) -> None:
    """Flag a detector that scattered gaps keep from judging most steps, for `no_data`.

    An up-down counter with hysteresis: the flag is set above the timeout and cleared at 0.
    """
    unit = change.units[index]
    count = max(unit.starvation - 1, 0) if judged else unit.starvation + 1
    unit.starvation = min(count, change.starvation_timeout + 1)
    if unit.starvation > change.starvation_timeout:
        change.starved_units[index] = 1
    elif unit.starvation == 0:
        change.starved_units[index] = 0
    change.starved += change.starved_units[index]


@kernel
def _fill_frame(change: Change, unit: Unit) -> None:
    """Outliers are masked as missing, or each would disturb a detector for its whole memory."""
    unit.since_outlier += 1
    for place in range(len(unit.channels)):
        unit.frame[place] = change.front.frame[unit.channels[place]]
        if change.outliers[unit.channels[place]]:
            unit.frame[place], unit.since_outlier = math.nan, 0
    for place in range(len(unit.statistics)):
        unit.statistics[place] = math.nan


@kernel
def _follow_states(change: Change) -> None:
    """Reset the charts during relearning, and when the signal returns to a known state."""
    counts, alarm = change.relearning.counts, change.decision
    has_switched = relearning.step(change.relearning, change.profile)
    has_returned = return_to_baseline.step(change.return_to_baseline, change.profile, alarm.on > 0)
    is_learning, is_known = counts[LEFT] > 0, counts[CURRENT] >= 0
    is_explained = is_learning or (has_switched and (alarm.waiting > 0 or (alarm.on and is_known)))
    if has_switched:
        change.relearning.since_switch = 0
    if is_explained or has_returned:
        alarm.waiting, alarm.on = 0, 0 if is_learning else alarm.on
        for index in range(len(change.units)):
            unit = change.units[index]
            for place in range(len(unit.charts)):
                unit.charts[place].value = 0.0
            for place in range(len(unit.limits) if is_explained else 0):
                limits.reset(unit.limits[place])


@kernel
def _weigh_charts(change: Change, index: int) -> bool:
    """Update a unit's charts, and give whether any is high enough to hold an alarm.

    A chart is frozen while its statistic is NaN, during relearning, and while its detector's memory
    still spans a switch of state.
    """
    unit, learned, alarm, is_held = change.units[index], change.relearning, change.decision, False
    since_switch = min(learned.since_switch, change.return_to_baseline.since)
    for own in range(len(unit.charts)):
        chart, place = unit.charts[own], unit.first + own
        statistic = unit.statistics[chart.statistic]
        if not math.isnan(statistic):
            if learned.counts[LEFT] == 0 and since_switch >= chart.memory:
                holds_alarm = alarm.on > 0 and chart.value > alarm.release * chart.threshold
                charts.weigh(chart, statistic, learned.granted[place], holds_alarm)
            elif relearning.is_collecting(learned):
                relearning.collect(learned, place, charts.evidence_of(chart, statistic))
        score = chart.value / chart.threshold
        change.scores[index] = max(change.scores[index], score)
        _rate(change, unit, place, charts.severity(chart), chart.averaged)
        is_held |= score > alarm.release
    return is_held


@kernel
def _judge_limits(change: Change, index: int) -> bool:
    """Update a unit's limits, and give whether any is exceeded."""
    unit, learned, is_held = change.units[index], change.relearning, False
    for own in range(len(unit.limits)):
        limit, place = unit.limits[own], unit.first + len(unit.charts) + own
        statistic = unit.statistics[limit.statistic]
        if unit.since_outlier == 0:
            limits.reset(limit)
        elif not math.isnan(statistic):
            if learned.counts[LEFT] == 0 and learned.since_switch >= limit.memory:
                limits.judge(limit, statistic, learned.granted[place])
            elif relearning.is_collecting(learned):
                relearning.collect(learned, place, limit.sign * statistic - limit.usual)
            if unit.screens and limit.outliers:
                change.outliers[unit.channels[0]] = 1
        change.scores[index] = max(change.scores[index], limit.severity)
        _rate(change, unit, place, limit.severity, limit.spans[limit.leading])
        is_held |= limit.passed >= 0
    return is_held


@kernel
def _rate(change: Change, unit: Unit, place: int, severity: float, span: float) -> None:
    """Record a severity, and its lag in showing a change. Masked outliers lengthen the lag."""
    alarm = change.decision
    severity /= tolerance.widening(change.tolerance, alarm, place)
    screened_at = max(alarm.on - unit.since_outlier, 0)
    alarm.lags[place] = screened_at + alarm.memories[place] + SPANS_TO_SETTLE * span
    alarm.severities[place], alarm.severity = severity, max(alarm.severity, severity)


@kernel
def _attribute_renewal(change: Change) -> None:
    for index in range(len(change.units)):
        unit, is_worse = change.units[index], False
        for own in range(len(unit.charts) + len(unit.limits)):
            is_worse |= decision.is_worse(change.decision, unit.first + own)
        change.peaks[index] *= is_worse
