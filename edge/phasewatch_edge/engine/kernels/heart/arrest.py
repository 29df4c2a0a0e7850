"""Decides `vf` and `asystole`. Only the other of the two, or the return of beats, ends either."""

from phasewatch_edge.engine.kernels.heart import beats, contact, fibrillation, lead, prior
from phasewatch_edge.engine.kernels.heart.vote import LATENCY
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart.finder import RATE
from phasewatch_edge.engine.state.heart.lead import Lead
from phasewatch_edge.engine.state.heart.pulse import Pulse
from phasewatch_edge.engine.state.heart.rhythm import VF_SCORE, Rhythm

PULSELESS_SOONER = 0.5  # Seconds sooner that asystole comes if a pulse has stopped too.
TRANSIT = 0.7 * RATE  # The longest pulse transit time, in frames.
RECENT = 2 * RATE


@single_kernel
def take_window(rhythm: Rhythm, judged: Lead) -> None:
    """Judge a lead's newest window for fibrillation, and raise or clear `vf`."""
    stay_out_of_line()
    rules, evidence = rhythm.rules, 0.0
    state, classifier = judged.fibrillation, rhythm.classifier
    lead.classify(judged, classifier)
    odds = state.odds + prior.plausibility(judged, rhythm.now)
    fibrillation.weigh(state, classifier, odds, prior.odds(rhythm, state.lasting), rules.vf == 1)
    lead.note_fibrillation(judged, classifier, odds)
    for index in range(len(rhythm.leads)):
        evidence = max(evidence, rhythm.leads[index].fibrillation.evidence)
    rhythm.readings[VF_SCORE] = evidence / classifier.threshold
    if rules.vf:
        rules.vf = evidence > 0.0 or not _beats_are_back(rhythm)
    elif evidence > classifier.threshold:
        rules.vf, rules.asystole, rules.arrest_at = 1, 0, rhythm.now


@single_kernel
def take_pulse(rhythm: Rhythm, time: int) -> None:
    """A valid pulse with no beat before it means that the leads missed one: restart the pause."""
    if time - beats.back(rhythm.beats, 0).time > TRANSIT:
        for index in range(len(rhythm.leads)):
            rhythm.leads[index].pause = 0.0


@single_kernel
def tick(rhythm: Rhythm) -> None:
    rules = rhythm.rules
    if _is_standstill(rhythm):
        rules.asystole, rules.vf, rules.vt, rules.arrest_at = 1, 0, 0.0, rhythm.now
    elif rules.asystole and _beats_are_back(rhythm):
        rules.asystole = 0


@single_kernel
def _beats_are_back(rhythm: Rhythm) -> bool:
    is_fresh = beats.back(rhythm.beats, beats.STEADY).time > rhythm.rules.arrest_at - LATENCY
    is_recent = rhythm.now - beats.back(rhythm.beats, 0).time < RECENT
    return is_fresh and is_recent and beats.are_sure(rhythm.beats, beats.STEADY)


@single_kernel
def _is_standstill(rhythm: Rhythm) -> bool:
    needed, found = rhythm.rules.pause, False
    for index in range(len(rhythm.pulses)):
        if _has_stopped(rhythm, rhythm.pulses[index]):
            needed = rhythm.rules.pause - PULSELESS_SOONER
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        may_fibrillate = fibrillation.has_evidence(one.fibrillation)
        if may_fibrillate and rhythm.rules.vf:
            return False
        # Recent activity may be a beat that is not classified yet, so wait for the vote.
        wait = LATENCY / RATE if rhythm.now - one.active_at < LATENCY else 0.0
        found |= not may_fibrillate and lead.is_valid(one) and one.pause >= needed + wait
    return found


@single_kernel
def _has_stopped(rhythm: Rhythm, pulse_channel: Pulse) -> bool:
    """Whether a pulse channel stopped with the last beat, in a rhythm that was not slow."""
    last = beats.back(rhythm.beats, 0)
    is_with_it = abs(beats.back(pulse_channel.beats, 0).time - last.time) <= TRANSIT
    is_known = pulse_channel.usual_rise > 0.0 and contact.is_live(pulse_channel.contact)
    return is_known and is_with_it and last.interval < RECENT
