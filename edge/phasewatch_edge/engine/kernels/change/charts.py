"""Runs every detector on a working frame, and decides whether the dynamics have changed."""

import math
from collections.abc import Callable
from importlib import import_module

from phasewatch_edge.engine.kernels.change import homecoming, lessons, profile
from phasewatch_edge.engine.kernels.signal.drift import correct
from phasewatch_edge.engine.kernels.support import kernel, viewer
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.charts import Change, Chart, Unit
from phasewatch_edge.engine.state.change.lessons import CURRENT, LEFT, PATIENCE
from phasewatch_edge.engine.state.pipeline import CHANGED, LESSON_DUE, LESSON_OVER, NO_DATA

# The evidence of a change is a mean over at most this many of a chart's fastest rises.
RISES_REMEMBERED = 4.0

Prepare = Callable[[Unit], None]
Step = Callable[[Unit], bool]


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
    frame, counts = change.front.frame, change.lessons.counts
    profile.take(change.profile, frame)
    _follow_states(change)
    is_away = change.on + change.waiting > 0 or counts[LEFT] > 0.0 or counts[CURRENT] >= 0.0
    for channel in range(len(change.drifts)):
        frame[channel] = correct(change.drifts[channel], frame[channel], is_away)
    highest, first_chart = 0.0, 0
    change.blind = 0
    for index in range(len(change.units)):
        unit = change.units[index]
        for place in range(len(unit.channels)):
            unit.frame[place] = frame[unit.channels[place]]
        for place in range(len(unit.statistics)):
            unit.statistics[place] = math.nan
        _note_sight(change, index, _step_unit(unit))
        score = change.scores[index] = _score(change, unit, first_chart)
        change.peaks[index] = max(change.peaks[index], score) if change.waiting else score
        highest, first_chart = max(highest, score), first_chart + len(unit.charts)
    _decide(change, highest)


@kernel
def conditions(change: Change) -> int:
    """Its bits of the condition word."""
    counts = change.lessons.counts
    word = (CHANGED if change.on else 0) | (NO_DATA if change.blind else 0)
    word |= LESSON_DUE if change.on > counts[PATIENCE] > 0.0 else 0
    return word | (LESSON_OVER if counts[LEFT] == 1.0 else 0)


@kernel
def forgive_gap(change: Change, channel: int) -> None:
    """A channel is back after an outage that was announced: its detectors get a fresh start."""
    for index in range(len(change.units)):
        unit = change.units[index]
        for place in range(len(unit.channels)):
            if unit.channels[place] == channel:
                unit.blindness = 0
                change.blind -= change.blind_units[index]
                change.blind_units[index] = 0


@kernel
def _note_sight(change: Change, index: int, judged: bool) -> None:
    """Scattered gaps can starve a detector although samples keep coming."""
    unit = change.units[index]
    unit.blindness = min(max(unit.blindness + (-1 if judged else 1), 0), change.patience + 1)
    if unit.blindness > change.patience:
        change.blind_units[index] = 1
    elif unit.blindness == 0:
        change.blind_units[index] = 0
    change.blind += change.blind_units[index]


@kernel
def _follow_states(change: Change) -> None:
    """Empty the charts if what they object to is being learned, or is a move to a known state."""
    counts = change.lessons.counts
    has_switched = lessons.step(change.lessons, change.profile)
    is_home = homecoming.step(change.homecoming, change.profile, change.on > 0)
    is_learning, is_known = counts[LEFT] > 0.0, counts[CURRENT] >= 0.0
    if has_switched or is_home:
        change.lessons.since_switch = 0
    if is_learning or is_home or (has_switched and (change.waiting or (change.on and is_known))):
        change.waiting, change.on = 0, 0 if is_learning else change.on
        for index in range(len(change.units)):
            unit = change.units[index]
            for place in range(len(unit.charts)):
                unit.charts[place].value = 0.0


@kernel
def _score(change: Change, unit: Unit, first_chart: int) -> float:
    """A chart holds still with no news, in a lesson, and while its detector recalls a switch."""
    score, learned = 0.0, change.lessons
    is_heard = learned.counts[LEFT] == 0.0 and learned.since_switch >= unit.memory
    for place in range(len(unit.charts)):
        chart = unit.charts[place]
        statistic = unit.statistics[chart.statistic]
        if not math.isnan(statistic):
            excess, width = chart.sign * statistic - chart.low, chart.high - chart.low
            evidence = 0.0 if excess <= 0.0 else 1.0 if excess >= width else excess / width
            if is_heard:
                holds_alarm = change.on > 0 and chart.value > change.release * chart.threshold
                _weigh(chart, evidence, learned.granted[first_chart + place], holds_alarm)
            elif lessons.is_noting(learned):
                lessons.note(learned, first_chart + place, evidence)
        score = max(score, chart.value / chart.threshold)
    return score


@kernel
def _weigh(chart: Chart, evidence: float, allowance: float, holds_alarm: bool) -> None:
    gain, drain = 1.0, chart.drain + allowance
    if not math.isnan(chart.usual):
        longest = RISES_REMEMBERED * chart.threshold / (1.0 - chart.drain)
        chart.steps = max(min(chart.steps + 1.0, longest), 1.0) if chart.value > 0.0 else 1.0
        chart.lately += (evidence - chart.lately) / chart.steps
        # A CUSUM is tuned to a shift of twice its slack. Tuned to the larger one that it has
        # met, it needs fewer steps to see that one end.
        halfway = (chart.usual + chart.lately) / 2
        if holds_alarm and halfway > drain > chart.usual:
            gain, drain = (halfway - chart.usual) / (drain - chart.usual), halfway
    value = min(chart.keep * chart.value + gain * (evidence - drain), chart.value + chart.rise)
    # The floor keeps a fading value out of slow subnormal numbers.
    chart.value = min(value, chart.ceiling) if value > 1e-100 else 0.0


@kernel
def _decide(change: Change, highest: float) -> None:
    change.calm = change.calm + 1 if highest <= change.release else 0
    if change.on:
        change.on = 0 if change.calm > change.hold else change.on + 1
    elif change.waiting or highest > 1.0:
        change.waiting += 1
        if change.waiting > lessons.grace(change.lessons):
            change.on, change.waiting, change.calm = 1, 0, 0
