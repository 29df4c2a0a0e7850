"""Runs the kernel and keeps what it computed at each working step."""

import math
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, Wholes
from phasewatch_edge import Alarm, Model, Monitor
from phasewatch_edge.engine.state.change.charts import statistic_names
from phasewatch_edge.engine.state.pipeline import MONITOR, TRACE_CHANGE, TRACE_LENGTH


@dataclass(frozen=True)
class Trace:
    """One row a working step. Detectors are in the model's order."""

    samples: Wholes  # The newest source sample that each step used.
    frames: Reals  # What the front end gave the detectors.
    statistics: list[dict[str, Reals]]
    charts: list[list[Reals]]  # Each chart as a share of its threshold; above 1 is an alarm.
    alarms: list[Alarm]

    @property
    def scores(self) -> Reals:
        """One column a detector: its highest chart."""
        highest = [np.max([np.zeros(len(self.samples)), *unit], axis=0) for unit in self.charts]
        return np.reshape(highest, (len(self.charts), len(self.samples))).T


class TracingMonitor(Monitor):
    def _push_traced(
        self, values: Reals, mode: int, most_rows: int, width: int
    ) -> tuple[Reals, list[Alarm]]:
        """The rows that the kernel wrote in a tracing mode, and the alarms."""
        rows = np.empty((most_rows, width))
        self._counts[TRACE_LENGTH] = 0
        self._mode, self._trace_address = mode, rows.ctypes.data
        try:
            alarms = self.push(values.reshape(len(values), self._width))
        finally:
            self._mode, self._trace_address = MONITOR, 0
        return rows[: int(self._counts[TRACE_LENGTH]) // width], alarms


class Tracer(TracingMonitor):
    def trace(self, values: Reals) -> Trace:
        entries = self.model.content["detectors"]
        units = [(statistic_names(entry["name"]), len(entry["charts"])) for entry in entries]
        width = 1 + self._width + sum(len(names) + charts for names, charts in units)
        steps = math.ceil((len(values) + 1) / self._pipeline.change.front.stride) + 2
        rows, alarms = self._push_traced(values, TRACE_CHANGE, steps, width)
        columns = iter(rows.T[1 + self._width :])
        statistics, charts = [], []
        for names, count in units:
            statistics.append({name: next(columns) for name in names})
            charts.append([next(columns) for _ in range(count)])
        samples, frames = rows[:, 0].astype(np.int64), rows[:, 1 : 1 + self._width]
        return Trace(samples, frames, statistics, charts, alarms)


def trace(model: Model, values: Reals, rate: float | None = None) -> Trace:
    return Tracer(model, rate=rate).trace(values)
