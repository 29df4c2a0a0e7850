"""Decides `vf` and `asystole`. Only the other of the two, or the return of beats, ends either."""

from phasewatch_edge.engine.kernels.heart import (
    beats,
    contact,
    fibrillation,
    lead,
    pulse,
    ventricular_run,
)
from phasewatch_edge.engine.kernels.heart.vote import LATENCY
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.finder import RATE
from phasewatch_edge.engine.state.heart.lead import TICK_SECONDS
from phasewatch_edge.engine.state.heart.pulse import Pulse
from phasewatch_edge.engine.state.heart.rhythm import VF_SCORE, Rhythm

# This many normal beats on any lead, or similar pulses, inhibit `vf`.
NORMAL_BEATS, LIKE_PULSES = 3, 4
# Seconds. Chest compressions and balloon pumps make pulses too, so pulses inhibit only briefly.
LONGEST_PULSE_INHIBIT = 10.0
# VF is suspected while its evidence is newer than this, and over this share of the threshold.
VF_SUSPECTED_SECONDS, VF_SUSPECTED_SCORE = 1.5, 0.35
PULSELESS_SOONER = 0.5  # Seconds sooner that asystole comes if a pulse has stopped too.
TRANSIT = 0.7 * RATE  # The longest pulse transit time, in frames.
RECENT = 2 * RATE


@kernel
def take_evidence(rhythm: Rhythm) -> None:
    """Raise or clear `vf`. Called whenever a lead's evidence of fibrillation is updated."""
    rules, evidence, recovered = rhythm.rules, 0.0, False
    is_contradicted = not rules.vf and _is_contradicted(rhythm)
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        # A lead that has just gone flat still has stale signal in its window.
        if is_contradicted or (not rules.vf and one.contact.flat > contact.LONGEST_BRIDGE):
            fibrillation.inhibit(one.fibrillation, rhythm.classifier)
        evidence = max(evidence, one.fibrillation.evidence)
        recovered |= lead.is_normal(one, lead.MOST_NORMAL) and one.fibrillation.evidence == 0.0
    rhythm.readings[VF_SCORE] = evidence / rhythm.classifier.threshold
    if rules.vf:
        rules.vf = not (recovered or (evidence == 0.0 and _beats_are_back(rhythm)))
    elif evidence > rhythm.classifier.threshold:
        rules.vf, rules.asystole, rules.beats_at_arrest = 1, 0, rhythm.beats.count


@kernel
def take_pulse(rhythm: Rhythm, time: int) -> None:
    """A valid pulse with no beat before it means that the leads missed one: restart the pause."""
    if time - beats.back(rhythm.beats, 0).time > TRANSIT:
        for index in range(len(rhythm.leads)):
            rhythm.leads[index].pause = 0.0


@kernel
def tick(rhythm: Rhythm) -> None:
    rules = rhythm.rules
    rules.fibrillating = rules.fibrillating + TICK_SECONDS if _is_fibrillating(rhythm) else 0.0
    if rules.fibrillating == 0.0 and _is_standstill(rhythm):
        rules.asystole, rules.vf, rules.vt = 1, 0, 0
        rules.beats_at_arrest = rhythm.beats.count
    elif rules.asystole and _beats_are_back(rhythm):
        rules.asystole = 0


@kernel
def is_vf_suspected(rhythm: Rhythm) -> bool:
    """Whether `vf` may be imminent. Lesser alarms wait, or they would only flash before it."""
    return (
        0.0 < rhythm.rules.fibrillating < VF_SUSPECTED_SECONDS
        and rhythm.readings[VF_SCORE] > VF_SUSPECTED_SCORE
    )


@kernel
def _is_fibrillating(rhythm: Rhythm) -> bool:
    """Whether any lead that is being analysed has some evidence of fibrillation."""
    found = False
    for index in range(len(rhythm.leads)):
        state = rhythm.leads[index].fibrillation
        found |= state.evidence > 0.0 and not state.waiting
    return found


@kernel
def _is_contradicted(rhythm: Rhythm) -> bool:
    found = ventricular_run.is_orderly(rhythm)
    for index in range(len(rhythm.leads)):
        found |= lead.is_normal(rhythm.leads[index], NORMAL_BEATS)
    may_inhibit = rhythm.rules.fibrillating < LONGEST_PULSE_INHIBIT
    for index in range(len(rhythm.pulses) if may_inhibit else 0):
        found |= pulse.is_present(rhythm.pulses[index], LIKE_PULSES, rhythm.now)
    return found


@kernel
def _beats_are_back(rhythm: Rhythm) -> bool:
    is_fresh = rhythm.beats.count - rhythm.rules.beats_at_arrest > beats.STEADY
    is_recent = rhythm.now - beats.back(rhythm.beats, 0).time < RECENT
    return is_fresh and is_recent and beats.are_sure(rhythm.beats, beats.STEADY)


@kernel
def _is_standstill(rhythm: Rhythm) -> bool:
    needed, found = rhythm.rules.pause, False
    for index in range(len(rhythm.pulses)):
        if _has_stopped(rhythm, rhythm.pulses[index]):
            needed = rhythm.rules.pause - PULSELESS_SOONER
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        # Recent activity may be a beat that is not classified yet, so wait for the vote.
        wait = LATENCY / RATE if rhythm.now - one.active_at < LATENCY else 0.0
        found |= lead.is_valid(one) and one.pause >= needed + wait
    return found


@kernel
def _has_stopped(rhythm: Rhythm, pulse_channel: Pulse) -> bool:
    """Whether a pulse channel stopped with the last beat, in a rhythm that was not slow."""
    last = beats.back(rhythm.beats, 0)
    is_with_it = abs(beats.back(pulse_channel.beats, 0).time - last.time) <= TRANSIT
    is_known = pulse_channel.usual_rise > 0.0 and contact.is_live(pulse_channel.contact)
    return is_known and is_with_it and last.interval < RECENT
