"""Sums the odds of fibrillation on one lead into evidence, four times a second."""

import math

from phasewatch_edge.engine.kernels.heart import network, waveform
from phasewatch_edge.engine.kernels.heart.contact import LONGEST_BRIDGE, LONGEST_FLAT
from phasewatch_edge.engine.kernels.signal import front_end
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.fibrillation import Classifier, Fibrillation
from phasewatch_edge.engine.state.heart.waveform import HOP, WINDOW

# One window, however sure, must neither raise the alarm nor end it.
STRONGEST_ODDS = 4.0
HARMLESS_GAP = 0.02
MOST_BRIDGED = 0.5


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
def judge(state: Fibrillation, classifier: Classifier, prior: float) -> None:
    """`prior` is added to the logarithm of the odds."""
    network.apply(classifier.layer, state.waveform.inputs, 0.0)
    state.odds = classifier.bias
    for unit in range(len(classifier.outputs)):
        state.odds += (classifier.layer.sums[unit] + 0.0) * classifier.outputs[unit]
    if state.bridged <= MOST_BRIDGED:
        odds = min(max(state.odds + prior, -STRONGEST_ODDS), STRONGEST_ODDS)
        gain = odds - classifier.drain
        state.evidence = min(max(state.evidence + gain, 0.0), classifier.ceiling)


@kernel
def inhibit(state: Fibrillation, classifier: Classifier) -> None:
    """Cap the evidence while other signs contradict it, at least one window short of `vf`."""
    state.evidence = min(state.evidence, max(classifier.threshold - STRONGEST_ODDS, 0.0))


@kernel
def restart(state: Fibrillation) -> None:
    if state.waveform.frames:
        for index in range(len(state.waveform.ring)):
            state.waveform.ring[index] = 0.0
    state.waveform.frames, state.waiting = 0, 1
    state.evidence, state.odds = 0.0, -math.inf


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
