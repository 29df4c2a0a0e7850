"""Runs every detector on a working frame, and decides whether the dynamics have changed."""

import math
from collections.abc import Callable
from importlib import import_module

from phasewatch_edge.engine.kernels.signal.drift import correct
from phasewatch_edge.engine.kernels.support import kernel, viewer
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.charts import Change, Chart, Unit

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
    frame = change.front.frame
    for channel in range(len(change.drifts)):
        frame[channel] = correct(change.drifts[channel], frame[channel], change.on == 1)
    highest = 0.0
    change.blind = 0
    for index in range(len(change.units)):
        unit = change.units[index]
        for place in range(len(unit.channels)):
            unit.frame[place] = frame[unit.channels[place]]
        for place in range(len(unit.statistics)):
            unit.statistics[place] = math.nan
        _note_sight(change, index, _step_unit(unit))
        score = 0.0
        for place in range(len(unit.charts)):
            chart = unit.charts[place]
            score = max(score, _weigh(chart, unit.statistics[chart.statistic]))
        change.scores[index] = score
        highest = max(highest, score)
    change.calm = change.calm + 1 if highest <= change.release else 0
    if highest > 1.0:
        change.on = 1
    elif change.calm > change.hold:
        change.on = 0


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
def _weigh(chart: Chart, statistic: float) -> float:
    """Add a statistic's evidence to a chart. A chart holds still while there is no news."""
    if not math.isnan(statistic):
        excess, width = chart.sign * statistic - chart.low, chart.high - chart.low
        evidence = 0.0 if excess <= 0.0 else 1.0 if excess >= width else excess / width
        value = chart.keep * chart.value + evidence - chart.drain
        # The floor keeps a fading value out of slow subnormal numbers.
        chart.value = min(value, chart.ceiling) if value > 1e-100 else 0.0
    return chart.value / chart.threshold
