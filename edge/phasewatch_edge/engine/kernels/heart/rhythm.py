"""One ECG sample's way to `vf`, `asystole` and the heart rate."""

import math

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import lanes
from phasewatch_edge.engine.kernels.heart import beats, verdict, waveform
from phasewatch_edge.engine.kernels.signal import front_end
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.rhythm import (
    BEAT_ODDS,
    HEART_RATE,
    UNIT_GROUP,
    VF_ODDS,
    VF_SCORE,
    Network,
    Rhythm,
)
from phasewatch_edge.engine.state.heart.waveform import HOP, INPUTS, WINDOW

# Seconds. Holding the last value over a gap restores a clipped wave, and costs nothing up to
# HARMLESS_GAP. A gap of BEAT_GAP could hide a beat. Past LONGEST_BRIDGE the analysis waits.
HARMLESS_GAP = 0.02
BEAT_GAP = 0.06
LONGEST_BRIDGE = 0.25
LONGEST_FLAT = 1.0
MOST_BRIDGED = 0.5

assert UNIT_GROUP == LANES, "_odds computes one group of units at a time"


@kernel
def step(rhythm: Rhythm, value: float, outage: bool) -> bool:
    """Take a sample, and say whether it led to a judgement.

    `outage` means that the channel is announced as missing or stuck.
    """
    was_waiting = _is_waiting(rhythm)
    _hold(rhythm, value)
    if outage:
        _restart(rhythm)
        return False
    if rhythm.gap > BEAT_GAP or rhythm.flat > LONGEST_FLAT:
        rhythm.verdict.unbroken = 0.0
        rhythm.beats.chained = 0
    if _is_waiting(rhythm):
        verdict.add_doubt(rhythm.verdict, rhythm.period)
        if rhythm.verdict.unreadable:
            _publish(rhythm)
        return False
    if was_waiting or rhythm.waveform.frames == 0:
        # The level may have moved meanwhile, so have the filters start afresh.
        lane = rhythm.front.lanes[0]
        lane.gap, lane.current = lane.short_gap + 1, 0.0
    front_end.take(rhythm.front, rhythm.held)
    judged = False
    while front_end.next_frame(rhythm.front):
        judged |= _take_frame(rhythm, rhythm.front.frame[0])
    return judged


@kernel
def _is_waiting(rhythm: Rhythm) -> bool:
    return rhythm.gap > LONGEST_BRIDGE or rhythm.flat > LONGEST_FLAT


@kernel
def _hold(rhythm: Rhythm, value: float) -> None:
    if math.isnan(value):
        rhythm.gap += rhythm.period
        return
    move = abs(value - rhythm.held[0])
    rhythm.flat = rhythm.flat + rhythm.period if move == 0.0 else 0.0
    if 0.0 < move < rhythm.resolution:
        rhythm.resolution = move
    rhythm.held[0], rhythm.gap = value, 0.0


@kernel
def _restart(rhythm: Rhythm) -> None:
    if rhythm.waveform.frames:
        for index in range(len(rhythm.waveform.ring)):
            rhythm.waveform.ring[index] = 0.0
    rhythm.waveform.frames = 0
    verdict.restart(rhythm.verdict)
    beats.forget(rhythm.beats)
    _publish(rhythm)


@kernel
def _take_frame(rhythm: Rhythm, value: float) -> bool:
    beats.step(rhythm.beats, waveform.take(rhythm.waveform, value))
    level = rhythm.held[0] / rhythm.front.lanes[0].scale
    verdict.listen(rhythm.verdict, rhythm.beats.envelope, level)
    # The small term keeps the share out of slow subnormal numbers.
    rhythm.bridged += ((rhythm.gap > HARMLESS_GAP) + 1e-9 - rhythm.bridged) / WINDOW
    frames = rhythm.waveform.frames
    if frames % HOP:
        return False
    if frames >= WINDOW:
        waveform.describe(rhythm.waveform, rhythm.resolution / rhythm.front.lanes[0].scale)
        rhythm.resolution *= 1.01
    else:
        beats.forget(rhythm.beats)  # It is still learning how high they are.
    if frames >= 2 * WINDOW:
        _judge(rhythm)
    verdict.end_hop(rhythm.verdict)
    return frames >= 2 * WINDOW


@kernel
def _judge(rhythm: Rhythm) -> None:
    vf_odds = _odds(rhythm.vf_network, rhythm.waveform.inputs)
    beat_odds = _odds(rhythm.beat_network, rhythm.waveform.inputs)
    rhythm.readings[VF_ODDS], rhythm.readings[BEAT_ODDS] = vf_odds, beat_odds
    if rhythm.bridged > MOST_BRIDGED:
        verdict.abstain(rhythm.verdict)
    else:
        verdict.judge(rhythm.verdict, vf_odds, beat_odds, rhythm.flat < LONGEST_BRIDGE)
    if rhythm.verdict.vf or rhythm.verdict.asystole or rhythm.verdict.beatless >= 2.0:
        beats.forget(rhythm.beats)
    _publish(rhythm)


@kernel
def _publish(rhythm: Rhythm) -> None:
    found = rhythm.verdict
    rhythm.readings[VF_SCORE] = found.evidence / found.vf_threshold
    trusted = (found.beat_height > 0.0 or found.beating > 0.0) and not found.unreadable
    rhythm.readings[HEART_RATE] = beats.per_minute(rhythm.beats) if trusted else math.nan


@kernel
def _odds(network: Network, inputs: Singles) -> float:
    total = network.bias
    for first in range(0, len(network.biases), UNIT_GROUP):
        sums = lanes.load(network.biases, first)
        for index in range(INPUTS):
            weights = lanes.load(network.weights, first * INPUTS + index * UNIT_GROUP)
            sums = lanes.add(sums, lanes.multiply(lanes.splat(inputs[index]), weights))
        for unit in range(UNIT_GROUP):
            total += max(lanes.pick(sums, unit), 0.0) * network.outputs[first + unit]
    return total
