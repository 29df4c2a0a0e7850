"""Takes one sample through the ECG leads and pulse channels to the rhythm alarms."""

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels import tracing
from phasewatch_edge.engine.kernels.heart import (
    arrest,
    atria,
    beats,
    contact,
    fibrillation,
    filters,
    finder,
    heart_rate,
    lead,
    pulse,
    readability,
    ventricular_run,
    vote,
)
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart.atria import GIVEN_UNSURE, GIVEN_VENTRICULAR, Atria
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
CLEARER = 1.2  # The ratio of weights at which another lead becomes the clearest.


@single_kernel
def step(pipeline: Pipeline, rhythm: Rhythm, mode: int, trace: Floats) -> int:
    """Give the bits of the condition word that rhythm analysis sets."""
    missing = 0
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        is_missing = pipeline.gaps[ecg_lead.channel] == pipeline.gap_timeout
        missing += is_missing
        contact.hold(
            ecg_lead.contact, pipeline.sample[ecg_lead.channel], rhythm.period, ecg_lead.swing
        )
        ecg_lead.is_out = is_missing or pipeline.quality.stuck[ecg_lead.channel] > 0
        if ecg_lead.is_out:
            fibrillation.restart(ecg_lead.fibrillation)
        elif fibrillation.step(ecg_lead.fibrillation, ecg_lead.contact):
            arrest.take_window(rhythm, ecg_lead)
            _conclude(rhythm)
            if mode == TRACE_RHYTHM:
                tracing.add_judgement(pipeline, rhythm, index, trace)
        filters.take(ecg_lead.filter, ecg_lead.contact)
    _step_pulses(pipeline, rhythm)
    # The leads' filters are alike, so their frames fall due together.
    while filters.is_due(rhythm.leads[0].filter):
        _take_frames(pipeline, rhythm, mode, trace)
        if rhythm.now % TICK == 0:
            _tick(rhythm)
    if missing == len(rhythm.leads):
        return rhythm.alarms | NO_DATA
    return rhythm.alarms | (LEAD_OFF if readability.is_blind(rhythm) else 0)


@single_kernel
def take_given_beats(pipeline: Pipeline, given: Floats, count: int, trace: Floats) -> None:
    """Judge `af` from beats alone, as some databases hold no signal."""
    rhythm = pipeline.rhythms[0]
    for index in range(0, count - 1, 2):
        beat = beats.add(rhythm.beats, int(given[index]), given[index + 1] != GIVEN_UNSURE)
        beat.ventricular = given[index + 1] == GIVEN_VENTRICULAR
        is_judged = atria.take_beat(rhythm.atria[0], rhythm.beats, 0.0)
        tracing.add_atria(pipeline, rhythm.atria[0], is_judged, trace)


@single_kernel
def _step_pulses(pipeline: Pipeline, rhythm: Rhythm) -> None:
    for index in range(len(rhythm.pulses)):
        pulse_channel, last = rhythm.pulses[index], beats.back(rhythm.beats, 0)
        is_due = last.sure == 1 and rhythm.now - last.time < PULSE_DUE
        if pulse.step(pulse_channel, pipeline.sample[pulse_channel.channel], rhythm.period, is_due):
            arrest.take_pulse(rhythm, pulse_channel.alike_at)


@single_kernel
def _tick(rhythm: Rhythm) -> None:
    stay_out_of_line()
    for index in range(len(rhythm.leads)):
        lead.tick(rhythm.leads[index], rhythm.classifier)
    for index in range(len(rhythm.atria)):
        _judge_atria(rhythm, rhythm.atria[index])
    arrest.tick(rhythm)
    heart_rate.tick(rhythm)
    ventricular_run.tick(rhythm)
    _conclude(rhythm)


@single_kernel
def _take_frames(pipeline: Pipeline, rhythm: Rhythm, mode: int, trace: Floats) -> None:
    rhythm.now += 1
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        if lead.take_frame(ecg_lead, rhythm.layers):
            vote.propose(rhythm, finder.newest(ecg_lead.finder))
            if mode == TRACE_CANDIDATES:
                tracing.add_candidate(pipeline, ecg_lead.finder, index, trace)
    if vote.step(rhythm):
        ventricular_run.take_beat(rhythm)
        _conclude(rhythm)
        if mode == TRACE_BEATS:
            tracing.add_beat(pipeline, beats.back(rhythm.beats, 0), trace)


@single_kernel
def _judge_atria(rhythm: Rhythm, judge: Atria) -> None:
    """On the clearest lead alone, as a worse one would only blur its intervals and P waves."""
    for index in range(len(rhythm.leads)):
        if lead.weight(rhythm.leads[index]) > CLEARER * lead.weight(rhythm.leads[rhythm.clearest]):
            rhythm.clearest = index
    clearest = rhythm.leads[rhythm.clearest]
    atria.take_beat(judge, clearest.beats, clearest.p_wave.coherence)


@single_kernel
def _conclude(rhythm: Rhythm) -> None:
    """Set `alarms`, after anything that can change the rules."""
    rhythm.alarms = _most_urgent(rhythm.rules)
    for index in range(len(rhythm.atria)):
        if rhythm.alarms & (VF | ASYSTOLE):
            atria.restart(rhythm.atria[index])
        rhythm.alarms |= AF if rhythm.atria[index].af else 0


@single_kernel
def _most_urgent(held: Rules) -> int:
    if held.vf or held.asystole:
        return VF if held.vf else ASYSTOLE
    if held.vt >= CONFIRM_TICKS + 1:
        return VT
    if held.bradycardia >= CONFIRM_TICKS:
        return BRADYCARDIA
    return TACHYCARDIA if held.tachycardia >= CONFIRM_TICKS else 0
