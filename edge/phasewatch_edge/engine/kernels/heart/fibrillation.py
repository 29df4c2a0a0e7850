"""Sums the odds of fibrillation on one lead into evidence, four times a second."""

import math

from phasewatch_edge.engine.kernels.heart import network, waveform
from phasewatch_edge.engine.kernels.heart.contact import LONGEST_BRIDGE, LONGEST_FLAT
from phasewatch_edge.engine.kernels.signal import front_end
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.fibrillation import Classifier, Fibrillation
from phasewatch_edge.engine.state.heart.waveform import HOP, RATE, WINDOW

# One window, however sure, must neither raise the alarm nor end it.
STRONGEST_ODDS = 4.0
# Beats are known to have ended only some time later, so the prior spares the first evidence.
SPARED_EVIDENCE = 2 * STRONGEST_ODDS
HARMLESS_GAP = 0.02
MOST_BRIDGED = 0.5
LONGEST_LASTING = 12.0  # Seconds.


@kernel
def step(state: Fibrillation, contact: Contact) -> bool:
    """Take the contact's newest sample, and say whether there is a new window to judge."""
    was_waiting = state.waiting
    state.waiting = contact.gap > LONGEST_BRIDGE or contact.flat > LONGEST_FLAT
    if state.waiting:
        return False
    if was_waiting:
        # The level may have moved meanwhile, so have the filters start afresh.
        channel = state.front.channels[0]
        channel.gap, channel.current = channel.short_gap + 1, 0.0
    state.sample[0] = contact.held
    front_end.take(state.front, state.sample)
    ready = False
    while front_end.next_frame(state.front):
        ready |= _take_frame(state, contact)
    return ready


@kernel
def classify(state: Fibrillation, classifier: Classifier) -> None:
    network.apply(classifier.layer, state.waveform.inputs, 0.0)
    state.odds = classifier.bias
    for unit in range(len(classifier.outputs)):
        state.odds += (classifier.layer.sums[unit] + 0.0) * classifier.outputs[unit]
    change = HOP / RATE if state.odds > 0.0 else -HOP / RATE
    state.lasting = min(max(state.lasting + change, 0.0), LONGEST_LASTING)


@kernel
def weigh(state: Fibrillation, classifier: Classifier, odds: float, prior: float, vf: bool) -> None:
    if state.bridged <= MOST_BRIDGED:
        spared = min(state.evidence + _limited(odds), -math.inf if vf else SPARED_EVIDENCE)
        summed = max(state.evidence + _limited(odds + prior), spared)
        state.evidence = min(max(summed - classifier.drain, 0.0), classifier.ceiling)


@kernel
def has_evidence(state: Fibrillation) -> bool:
    return state.evidence > 0.0 and not state.waiting


@kernel
def restart(state: Fibrillation) -> None:
    if state.waveform.frames:
        for index in range(len(state.waveform.ring)):
            state.waveform.ring[index] = 0.0
    state.waveform.frames, state.waiting = 0, 1
    state.evidence, state.lasting, state.odds = 0.0, 0.0, -math.inf


@kernel
def _limited(odds: float) -> float:
    return min(max(odds, -STRONGEST_ODDS), STRONGEST_ODDS)


@kernel
def _take_frame(state: Fibrillation, contact: Contact) -> bool:
    waveform.take(state.waveform, state.front.frame[0])
    # The small term keeps the share out of slow subnormal numbers.
    state.bridged += ((contact.gap > HARMLESS_GAP) + 1e-9 - state.bridged) / WINDOW
    frames = state.waveform.frames
    if frames % HOP or frames < WINDOW:
        return False
    waveform.describe(state.waveform, contact.resolution / state.front.channels[0].scale)
    contact.resolution *= 1.01
    return frames >= 2 * WINDOW
