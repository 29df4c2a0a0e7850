"""Takes one sample through the ECG leads and pulse channels to the rhythm alarms."""

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels import tracing
from phasewatch_edge.engine.kernels.heart import (
    arrest,
    atria,
    beats,
    contact,
    fibrillation,
    finder,
    heart_rate,
    lead,
    pulse,
    ventricular_run,
    vote,
)
from phasewatch_edge.engine.kernels.signal import front_end
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.atria import GIVEN_UNSURE, GIVEN_VENTRICULAR
from phasewatch_edge.engine.state.heart.finder import RATE
from phasewatch_edge.engine.state.heart.lead import TICK
from phasewatch_edge.engine.state.heart.rhythm import CONFIRM_TICKS, Rhythm, Rules
from phasewatch_edge.engine.state.pipeline import (
    AF,
    ASYSTOLE,
    BRADYCARDIA,
    LEAD_OFF,
    NO_DATA,
    TACHYCARDIA,
    TRACE_BEATS,
    TRACE_CANDIDATES,
    TRACE_RHYTHM,
    VF,
    VT,
    Pipeline,
)

PULSE_DUE = 0.6 * RATE


@kernel
def step(pipeline: Pipeline, rhythm: Rhythm, mode: int, trace: Floats) -> int:
    """Give the bits of the condition word that rhythm analysis sets."""
    missing = stuck = 0
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        is_missing = pipeline.gaps[ecg_lead.channel] == pipeline.gap_timeout
        is_stuck = not is_missing and pipeline.quality.stuck[ecg_lead.channel] > 0
        missing, stuck = missing + is_missing, stuck + is_stuck
        contact.hold(
            ecg_lead.contact, pipeline.sample[ecg_lead.channel], rhythm.period, ecg_lead.swing
        )
        if is_missing or is_stuck:
            fibrillation.restart(ecg_lead.fibrillation)
        elif fibrillation.step(ecg_lead.fibrillation, ecg_lead.contact):
            lead.judge_fibrillation(ecg_lead, rhythm.classifier, rhythm.rules)
            arrest.take_evidence(rhythm)
            if mode == TRACE_RHYTHM:
                tracing.add_judgement(pipeline, rhythm, index, trace)
        ecg_lead.sample[0] = contact.bridged(ecg_lead.contact)
        front_end.take(ecg_lead.front, ecg_lead.sample)
    _step_pulses(pipeline, rhythm)
    outage = missing + stuck == len(rhythm.leads)
    # The leads' front ends are alike, so their frames fall due together.
    while rhythm.leads[0].front.due <= 0.0:
        _take_frames(pipeline, rhythm, mode, trace)
        if rhythm.now % TICK == 0:
            _tick(rhythm, outage)
    word = _most_urgent(rhythm.rules)
    for index in range(len(rhythm.atria)):
        if word & (VF | ASYSTOLE):
            atria.restart(rhythm.atria[index])
        word |= AF if rhythm.atria[index].af else 0
    if outage:
        return word | (LEAD_OFF if stuck else NO_DATA)
    return word | (LEAD_OFF if rhythm.rules.unreadable else 0)


@kernel
def take_given_beats(pipeline: Pipeline, given: Floats, count: int, trace: Floats) -> None:
    """Judge `af` from beats alone, as some databases hold no signal."""
    rhythm = pipeline.rhythms[0]
    for index in range(0, count - 1, 2):
        beat = beats.add(rhythm.beats, int(given[index]), given[index + 1] != GIVEN_UNSURE)
        beat.ventricular = given[index + 1] == GIVEN_VENTRICULAR
        is_judged = atria.take_beat(rhythm.atria[0], rhythm.beats, 0.0)
        tracing.add_atria(pipeline, rhythm.atria[0], is_judged, trace)


@kernel
def _step_pulses(pipeline: Pipeline, rhythm: Rhythm) -> None:
    for index in range(len(rhythm.pulses)):
        pulse_channel, last = rhythm.pulses[index], beats.back(rhythm.beats, 0)
        is_due = last.sure == 1 and rhythm.now - last.time < PULSE_DUE
        if pulse.step(pulse_channel, pipeline.sample[pulse_channel.channel], rhythm.period, is_due):
            arrest.take_pulse(rhythm, pulse_channel.alike_at)


@kernel
def _tick(rhythm: Rhythm, outage: bool) -> None:
    for index in range(len(rhythm.leads)):
        lead.tick(rhythm.leads[index], rhythm.classifier)
    arrest.tick(rhythm)
    heart_rate.tick(rhythm, outage)
    if rhythm.rules.vt > CONFIRM_TICKS or not arrest.is_vf_suspected(rhythm):
        rhythm.rules.vt += rhythm.rules.vt > 0


@kernel
def _take_frames(pipeline: Pipeline, rhythm: Rhythm, mode: int, trace: Floats) -> None:
    rhythm.now += 1
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        front_end.next_frame(ecg_lead.front)
        if lead.take_frame(ecg_lead, rhythm.layers):
            vote.propose(rhythm, finder.newest(ecg_lead.finder))
            if mode == TRACE_CANDIDATES:
                tracing.add_candidate(pipeline, ecg_lead.finder, index, trace)
    if vote.step(rhythm):
        ventricular_run.take_beat(rhythm)
        _judge_atria(rhythm)
        if mode == TRACE_BEATS:
            tracing.add_beat(pipeline, beats.back(rhythm.beats, 0), trace)


@kernel
def _judge_atria(rhythm: Rhythm) -> None:
    coherence = 0.0
    for index in range(len(rhythm.leads)):
        coherence = max(coherence, lead.p_wave_coherence(rhythm.leads[index]))
    for index in range(len(rhythm.atria)):
        atria.take_beat(rhythm.atria[index], rhythm.beats, coherence)


@kernel
def _most_urgent(held: Rules) -> int:
    if held.vf or held.asystole:
        return VF if held.vf else ASYSTOLE
    if held.vt > CONFIRM_TICKS:
        return VT
    if held.bradycardia >= CONFIRM_TICKS:
        return BRADYCARDIA
    return TACHYCARDIA if held.tachycardia >= CONFIRM_TICKS else 0
