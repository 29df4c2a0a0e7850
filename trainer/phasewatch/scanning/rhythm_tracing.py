"""Runs the kernel and keeps what it made of a heart: judgements, candidates, beats or `af`."""

import math
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.scanning.tracing import traced_rows
from phasewatch_edge import Alarm, InputError
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart import atria, finder, waveform
from phasewatch_edge.engine.state.pipeline import (
    TRACE_ATRIA,
    TRACE_BEATS,
    TRACE_CANDIDATES,
    TRACE_RHYTHM,
)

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


@dataclass(frozen=True)
class Verdicts:
    """On atrial fibrillation, one for each given beat."""

    is_judged: Flags
    af: Flags
    inputs: Reals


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


def trace_atria(runner: Runner, seconds: Reals, kinds: Wholes) -> Verdicts:
    """From beats in place of a signal. Each kind is one of the `GIVEN_` values of `atria`."""
    if not runner.watches_af or runner.width > 1:
        raise InputError("beats can be given only to a model of one lead that finds af")
    given = np.column_stack([np.round(seconds * finder.RATE), kinds]).ravel()
    rows, _ = traced_rows(runner, given, TRACE_ATRIA, len(seconds), 2 + atria.INPUTS)
    return Verdicts(rows[:, 0] > 0, rows[:, 1] > 0, rows[:, 2:])


def _seconds(frames: Reals) -> Reals:
    return (frames - _FILTER_DELAY) / finder.RATE


def _rows(
    runner: Runner, values: Reals, mode: int, most_a_second: float, width: int
) -> tuple[Reals, list[Alarm]]:
    if not runner.pipeline.rhythms:
        raise InputError("the model does not judge rhythm; train it with --preset ecg")
    most = math.ceil(len(values) / runner.rate * most_a_second) + 2
    return traced_rows(runner, values, mode, most * len(runner.pipeline.rhythms[0].leads), width)
