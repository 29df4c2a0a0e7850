"""Runs the kernel and keeps what it computed at each working step."""

import math
from array import array
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, Wholes
from phasewatch_edge import Alarm, Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.detection import statistic_names
from phasewatch_edge.engine.state.pipeline import TRACE_CHANGE


@dataclass(frozen=True)
class Trace:
    """One row a working step. Detectors are in the model's order."""

    samples: Wholes  # The newest source sample that each step used.
    severity: Reals
    frames: Reals  # What the front end gave the detectors.
    statistics: list[dict[str, Reals]]
    charts: list[list[Reals]]  # Each chart, then each limit, as a share of its threshold.
    alarms: list[Alarm]

    @property
    def scores(self) -> Reals:
        """One column a detector: its highest chart or limit."""
        highest = [np.max([np.zeros(len(self.samples)), *unit], axis=0) for unit in self.charts]
        return np.reshape(highest, (len(self.charts), len(self.samples))).T


def traced_rows(
    runner: Runner, values: Reals, mode: int, most_rows: int, width: int
) -> tuple[Reals, list[Alarm]]:
    """The rows that the kernel wrote in a tracing mode, and the alarms."""
    rows = np.empty((most_rows, width))
    doubles = array("d", np.asarray(values, float).reshape(len(values), runner.width).tobytes())
    length, alarms = runner.push_traced(doubles, mode, rows.ctypes.data)
    return rows[: length // width], alarms


class Tracer:
    """Traces one stream, piece by piece."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner

    def trace(self, values: Reals) -> Trace:
        runner, own = self.runner, len(self.runner.model.signal.channels)
        units = [
            (statistic_names(NAMES[unit.kind]), len(unit.charts) + len(unit.limits))
            for unit in runner.pipeline.change.units
        ]
        width = 2 + own + sum(len(names) + charts for names, charts in units)
        steps = math.ceil((len(values) + 1) / runner.pipeline.change.front.stride) + 2
        rows, alarms = traced_rows(runner, values, TRACE_CHANGE, steps, width)
        columns = iter(rows.T[2 + own :])
        statistics, charts = [], []
        for names, count in units:
            statistics.append({name: next(columns) for name in names})
            charts.append([next(columns) for _ in range(count)])
        samples, frames = rows[:, 0].astype(np.int64), rows[:, 2 : 2 + own]
        return Trace(samples, rows[:, 1], frames, statistics, charts, alarms)


def trace(model: Model, values: Reals, rate: float | None = None) -> Trace:
    return Tracer(Runner(model, rate)).trace(values)
