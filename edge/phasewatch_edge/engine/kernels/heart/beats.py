"""Finds beats as peaks of the slope's envelope that stand comparison with recent beats."""

import math

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.beats import INTERVALS, Beats
from phasewatch_edge.engine.state.heart.waveform import RATE

REFRACTORY = round(0.19 * RATE)
T_WAVE_REACH = round(0.42 * RATE)
OVERDUE = round(2 * RATE)
LONGEST_INTERVAL = round(4 * RATE)


@kernel
def step(beats: Beats, sharpness: float) -> None:
    before = beats.envelope
    beats.envelope += 0.4 * (sharpness - before)
    beats.since_beat += 1
    beats.candidate_age += 1
    if beats.envelope > max(beats.candidate, before):
        beats.candidate, beats.candidate_age = beats.envelope, 0
    elif beats.candidate_age == REFRACTORY:
        _judge(beats)
        beats.candidate = 0.0
    if OVERDUE < beats.since_beat < 4 * LONGEST_INTERVAL:
        beats.usual_height *= 0.99


@kernel
def forget(beats: Beats) -> None:
    beats.count = beats.chained = 0


@kernel
def per_minute(beats: Beats) -> float:
    count = min(beats.count, INTERVALS)
    if count < 2 or beats.since_beat > LONGEST_INTERVAL + REFRACTORY:
        return math.nan
    total = 0.0
    for index in range(count):
        total += beats.intervals[index]
    return 60.0 * RATE * count / total


@kernel
def _judge(beats: Beats) -> None:
    height, interval = beats.candidate, beats.since_beat - REFRACTORY
    if height <= 0.35 * beats.usual_height:
        return
    if interval < T_WAVE_REACH and height < 0.6 * beats.last_height:
        return
    if beats.chained and interval <= LONGEST_INTERVAL:
        beats.intervals[beats.count % INTERVALS] = interval
        beats.count += 1
    if beats.count < 2:
        beats.usual_height = max(beats.usual_height, height)
    # One artefact must not lift the threshold above the beats.
    beats.usual_height += 0.125 * (min(height, 2 * beats.usual_height) - beats.usual_height)
    if interval > LONGEST_INTERVAL:
        beats.usual_height = height
    beats.last_height, beats.since_beat, beats.chained = height, REFRACTORY, 1
