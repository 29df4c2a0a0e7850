"""Sums the odds of fibrillation on one lead into evidence, four times a second."""

import math

from phasewatch_edge.engine.kernels.heart import filters, network, waveform
from phasewatch_edge.engine.kernels.heart.contact import LONGEST_BRIDGE, LONGEST_FLAT
from phasewatch_edge.engine.kernels.single import single_kernel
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


@single_kernel
def step(state: Fibrillation, contact: Contact) -> bool:
    """Take the contact's newest sample, and say whether there is a new window to judge."""
    was_waiting = state.waiting
    state.waiting = contact.gap > LONGEST_BRIDGE or contact.flat > LONGEST_FLAT
    if state.waiting:
        return False
    if was_waiting:
        filters.restart(state.filter)  # The level may have moved meanwhile.
    filters.take(state.filter, contact)
    ready = False
    while filters.is_due(state.filter):
        ready |= _take_frame(state, contact)
    return ready


@single_kernel
def classify(state: Fibrillation, classifier: Classifier) -> None:
    network.apply(classifier.layer, state.waveform.inputs, 0.0)
    state.odds = classifier.bias + network.dot(classifier.layer.sums, classifier.outputs)
    change = HOP / RATE if state.odds > 0.0 else -HOP / RATE
    state.lasting = min(max(state.lasting + change, 0.0), LONGEST_LASTING)


@single_kernel
def weigh(state: Fibrillation, classifier: Classifier, odds: float, prior: float, vf: bool) -> None:
    if state.bridged <= MOST_BRIDGED:
        summed = state.evidence + _limited(odds + prior)
        if not vf:
            summed = max(summed, min(state.evidence + _limited(odds), SPARED_EVIDENCE))
        state.evidence = min(max(summed - classifier.drain, 0.0), classifier.ceiling)


@single_kernel
def has_evidence(state: Fibrillation) -> bool:
    return state.evidence > 0.0 and not state.waiting


@single_kernel
def restart(state: Fibrillation) -> None:
    if state.waveform.frames:
        waveform.restart(state.waveform)
    state.waiting = 1
    state.evidence, state.lasting, state.odds = 0.0, 0.0, -math.inf


@single_kernel
def _limited(odds: float) -> float:
    return min(max(odds, -STRONGEST_ODDS), STRONGEST_ODDS)


@single_kernel
def _take_frame(state: Fibrillation, contact: Contact) -> bool:
    waveform.take(state.waveform, filters.next_frame(state.filter))
    # The small term keeps the share out of slow subnormal numbers.
    state.bridged += ((contact.gap > HARMLESS_GAP) + 1e-9 - state.bridged) / WINDOW
    frames = state.waveform.frames
    if frames % HOP or frames < WINDOW:
        return False
    waveform.describe(state.waveform, contact.resolution)
    contact.resolution *= 1.01
    return frames >= 2 * WINDOW
