"""Runs the kernel and keeps what it computed at each judgement of the rhythm."""

import math
from dataclasses import dataclass

from phasewatch.arrays import Reals
from phasewatch.scanning.tracing import traced_rows
from phasewatch_edge import Alarm, InputError, Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.rhythm import READINGS
from phasewatch_edge.engine.state.heart.waveform import HOP, INPUTS, RATE
from phasewatch_edge.engine.state.pipeline import TRACE_RHYTHM


@dataclass(frozen=True)
class RhythmTrace:
    """Four rows a second. There are none in an outage, or in the 4 s after it or the start."""

    seconds: Reals
    vf_score: Reals  # Above 1 raises the alarm.
    heart_rate: Reals  # NaN where it is unknown.
    vf_odds: Reals  # Natural logarithms, as are `beat_odds`.
    beat_odds: Reals
    inputs: Reals  # What the networks saw.
    alarms: list[Alarm]


class RhythmTracer:
    def __init__(self, model: Model, *, rate: float | None = None) -> None:
        self.runner = Runner(model, rate)

    def trace(self, values: Reals) -> RhythmTrace:
        if not self.runner.pipeline.rhythms:
            raise InputError("the model does not judge rhythm; train it with --preset ecg")
        first_input = 1 + len(READINGS)
        hops = math.ceil(len(values) / self.runner.rate * RATE / HOP) + 2
        rows, alarms = traced_rows(self.runner, values, TRACE_RHYTHM, hops, first_input + INPUTS)
        return RhythmTrace(
            seconds=rows[:, 0] / self.runner.rate,
            inputs=rows[:, first_input:],
            alarms=alarms,
            **dict(zip(READINGS, rows.T[1:first_input], strict=True)),
        )


def trace_rhythm(model: Model, values: Reals, rate: float | None = None) -> RhythmTrace:
    return RhythmTracer(model, rate=rate).trace(values)
