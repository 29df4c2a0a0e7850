"""Runs the kernel and keeps what it made of a heart: judgements, candidates or beats."""

import math
from dataclasses import dataclass

from phasewatch.arrays import Flags, Reals
from phasewatch.scanning.tracing import traced_rows
from phasewatch_edge import Alarm, InputError
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart import finder, waveform
from phasewatch_edge.engine.state.pipeline import TRACE_BEATS, TRACE_CANDIDATES, TRACE_RHYTHM

_FILTER_DELAY = 1.5  # Frames.


@dataclass(frozen=True)
class Judgements:
    """Of fibrillation: four a second on each lead, but none until 4 s after an outage."""

    seconds: Reals
    leads: Reals
    vf_score: Reals  # Above 1 raises the alarm.
    heart_rate: Reals  # NaN where it is unknown.
    odds: Reals  # All odds here are natural logarithms.
    inputs: Reals
    alarms: list[Alarm]


@dataclass(frozen=True)
class Candidates:
    seconds: Reals
    leads: Reals
    odds: Reals  # Of a beat, of a ventricular one, and of a pacing spike.
    inputs: Reals
    alarms: list[Alarm]


@dataclass(frozen=True)
class Beats:
    seconds: Reals
    odds: Reals
    ventricular: Reals
    similarity: Reals
    sure: Flags
    alarms: list[Alarm]


def trace_judgements(runner: Runner, values: Reals) -> Judgements:
    a_second = waveform.RATE / waveform.HOP
    rows, alarms = _rows(runner, values, TRACE_RHYTHM, a_second, 5 + waveform.INPUTS)
    samples, leads, score, rate, odds = rows.T[:5]
    return Judgements(samples / runner.rate, leads, score, rate, odds, rows[:, 5:], alarms)


def trace_candidates(runner: Runner, values: Reals) -> Candidates:
    a_second = finder.RATE / finder.REACH
    rows, alarms = _rows(runner, values, TRACE_CANDIDATES, a_second, 6 + finder.INPUTS)
    return Candidates(_seconds(rows[:, 2]), rows[:, 1], rows[:, 3:6], rows[:, 6:], alarms)


def trace_beats(runner: Runner, values: Reals) -> Beats:
    rows, alarms = _rows(runner, values, TRACE_BEATS, finder.RATE / finder.REFRACTORY, 6)
    _, frames, odds, ventricular, similarity, sure = rows.T
    return Beats(_seconds(frames), odds, ventricular, similarity, sure > 0, alarms)


def _seconds(frames: Reals) -> Reals:
    return (frames - _FILTER_DELAY) / finder.RATE


def _rows(
    runner: Runner, values: Reals, mode: int, most_a_second: float, width: int
) -> tuple[Reals, list[Alarm]]:
    if not runner.pipeline.rhythms:
        raise InputError("the model does not judge rhythm; train it with --preset ecg")
    most = math.ceil(len(values) / runner.rate * most_a_second) + 2
    return traced_rows(runner, values, mode, most * len(runner.pipeline.rhythms[0].leads), width)
