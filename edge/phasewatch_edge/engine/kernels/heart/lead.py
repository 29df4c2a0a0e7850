"""Follows one ECG lead: its beats, its pause, whether it is valid, and its weight in the vote."""

import math

from phasewatch_edge.engine.kernels.heart import (
    beats,
    contact,
    fibrillation,
    filters,
    finder,
    p_wave,
    waveform,
)
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart.fibrillation import Classifier
from phasewatch_edge.engine.state.heart.finder import RATE, REFRACTORY, RING, Finding
from phasewatch_edge.engine.state.heart.lead import TICK_SECONDS, Lead
from phasewatch_edge.engine.state.heart.network import Layer

SURE_ODDS = 2.0
ENDS_PAUSE = 1.0  # The log odds above which a beat ends a pause.
# Correlations with a template.
ALIKE, IDENTICAL = 0.75, 0.9
# Similar beats in a row that set the lead's scale. Then the totals of matched beats after which the
# lead is valid, and after which a wave can be ruled too faint to be fibrillation.
BEATS_FOR_SCALE, BEATS_FOR_VALID, BEATS_FOR_FAINT = 3, 4, 12
MOST_MISSES = 3
MOST_ORDER = 8
# An organised beat is of the usual kind and below these odds of being ventricular. Or it repeats
# the last one, more slowly than flutter.
NOT_VENTRICULAR, FLUTTER_INTERVAL = -1.0, 60 * RATE / 187
MOST_UNCERTAINTY = 0.4  # The most for an interval to count as sure.
AT_REST, RIPPLE, ACTIVE, LOUD = 0.12, 0.25, 0.35, 0.6  # Shares of the beats' height.
# A lead that is not at rest for more than this share of the time is too noisy to show a pause.
MOST_BUSY, BUSY_FRAMES = 0.6, 2 * RATE
# Each possible beat takes up to this many seconds off the pause. So a pause still grows between
# rare artefacts, but not between beats that went unrecognised.
SETBACK = 1.5
SUSPICION_UNCERTAINTY = 0.15
HALF_WEIGHT_ERROR = 0.15
DISTRUSTED_WEIGHT = 0.25
# Frames since a beat.
BEATING, BEATLESS = 1.5 * RATE, 3 * RATE
ERROR_FADING = math.exp(-TICK_SECONDS / 2.0)
PEAK_FADING = math.exp(-1 / RATE)
SURVEY_FRAMES = round(contact.SURVEY_SECONDS * RATE)


@single_kernel
def take_frame(lead: Lead, layers: list[Layer]) -> bool:
    """Take the frame that is due, and say whether a candidate was judged."""
    value, now = filters.next_frame(lead.filter), lead.finder.frames
    judged = finder.take(lead.finder, layers, value, lead.contact.resolution)
    envelope = lead.finder.envelope[now & (RING - 1)]
    lead.peak = max(envelope, PEAK_FADING * lead.peak)
    lead.busy += ((envelope > AT_REST * lead.height) + 1e-9 - lead.busy) / BUSY_FRAMES
    if envelope > ACTIVE * lead.height:
        lead.active_at = now
    if judged:
        _note(lead, finder.newest(lead.finder))
    return judged


@single_kernel
def classify(lead: Lead, classifier: Classifier) -> None:
    if lead.finder.frames - lead.similar_at < BEATING:
        waveform.forget_loudness(lead.fibrillation.waveform)
    fibrillation.classify(lead.fibrillation, classifier)


@single_kernel
def note_fibrillation(lead: Lead, classifier: Classifier, odds: float) -> None:
    state = lead.fibrillation
    if state.evidence > classifier.threshold:
        lead.misses = 0
        if lead.matched_beats < BEATS_FOR_FAINT:
            # With few beats seen, the fibrillation sets the scale for the asystole that may follow.
            lead.height, lead.swing = lead.peak, lead.finder.swing
            lead.matched_beats = BEATS_FOR_FAINT
    if state.evidence > 0.0 and odds > 0.0:
        lead.pause = min(lead.pause, SETBACK)


@single_kernel
def tick(lead: Lead, classifier: Classifier) -> None:
    if lead.finder.frames % SURVEY_FRAMES == 0:
        is_alive = is_beating(lead) or lead.fibrillation.evidence > classifier.threshold
        if contact.survey(lead.contact, lead.swing, is_alive):
            lead.alike = 0
    # The small term keeps the error out of slow subnormal numbers.
    lead.error = ERROR_FADING * lead.error + 1e-9
    lead.pause += TICK_SECONDS
    if lead.busy > MOST_BUSY:
        lead.pause = min(lead.pause, SETBACK)
    if lead.contact.broken:
        lead.contact.broken = 0
        lead.pause = max(lead.pause - SETBACK, 0.0)
        lead.uncertainty += 1.0
    if lead.contact.overload > 0.0 or lead.contact.flat > contact.LONGEST_LIVE_FLAT:
        lead.pause = 0.0
        lead.uncertainty += TICK_SECONDS


@single_kernel
def weight(lead: Lead) -> float:
    """Its weight in the vote on a beat, from 0 to 1."""
    # A lead that misses beats but is organised may be right, and the other may be inventing them.
    trust = 1.0 if lead.misses < MOST_MISSES or lead.order == MOST_ORDER else DISTRUSTED_WEIGHT
    return trust / (1 + lead.error / HALF_WEIGHT_ERROR) if contact.is_live(lead.contact) else 0.0


@single_kernel
def is_valid(lead: Lead) -> bool:
    """Whether the lead would show a beat if there were one, so that its absence is evidence."""
    is_known = (
        lead.height > 0.0 and lead.matched_beats >= BEATS_FOR_VALID and lead.misses < MOST_MISSES
    )
    return is_known and contact.is_live(lead.contact) and lead.contact.overload == 0.0


@single_kernel
def is_beating(lead: Lead) -> bool:
    return lead.alike > 1 and lead.finder.frames - lead.sure_at < BEATING


@single_kernel
def _note(lead: Lead, finding: Finding) -> None:
    stay_out_of_line()
    error = finder.chance(-abs(finding.beat))
    lead.error += error
    lead.uncertainty += error
    if finding.beat > SURE_ODDS:
        _note_sure_beat(lead, finding)
        if finding.ventricular < 0.0:
            p_wave.take_beat(lead.p_wave, lead.finder, finding)
    else:
        suspicion = _suspicion(lead, finding)
        lead.pause = max(lead.pause - SETBACK * suspicion, 0.0)
        lead.uncertainty += SUSPICION_UNCERTAINTY * suspicion if finding.beat < 0.0 else 0.0
    if finding.beat > 0.0:
        _note_beat(lead, finding)


@single_kernel
def _note_beat(lead: Lead, finding: Finding) -> None:
    interval = finding.time - beats.back(lead.beats, 0).time
    if interval >= REFRACTORY:
        beat = beats.add(lead.beats, finding.time, lead.uncertainty < MOST_UNCERTAINTY)
        beat.ventricular = finding.ventricular
        # The next interval is no surer than the beat that opens it.
        lead.uncertainty = finder.chance(-0.7 * min(finding.beat, 8.0))
    if finding.beat > ENDS_PAUSE:
        lead.pause = (lead.finder.frames - finding.time) / RATE
    if finding.similarity > ALIKE:
        lead.similar_at = finding.time
    is_steady = beats.back(lead.beats, 0).sure == 1 and interval > FLUTTER_INTERVAL
    is_usual = finding.fit > ALIKE and finding.ventricular < NOT_VENTRICULAR
    if is_usual or (is_steady and finding.similarity > IDENTICAL):
        is_afresh = finding.time - lead.organised_at > BEATLESS
        lead.order = 1 if is_afresh else min(lead.order + 1, MOST_ORDER)
        lead.organised_at = finding.time
    else:
        lead.order = max(lead.order - 2, 0)


@single_kernel
def _note_sure_beat(lead: Lead, finding: Finding) -> None:
    lead.sure_at, lead.contact.flickered = finding.time, 0
    lead.alike = lead.alike + 1 if finding.similarity > ALIKE else 1
    lead.matched_beats += lead.alike > 1
    # In bigeminy no beat is like the one before, so an established template also sets the scale.
    if lead.alike >= BEATS_FOR_SCALE or lead.finder.templates[lead.finder.usual].weight > 4.0:
        # Take the smaller of the usual and the latest template, as the usual one may be artefact.
        usual = lead.finder.templates[lead.finder.usual]
        latest = lead.finder.templates[lead.finder.latest] if lead.alike > 1 else usual
        lead.height = min(usual.height, latest.height)
        lead.swing = min(usual.swing, latest.swing)
        lead.matched_beats += lead.alike == 1


@single_kernel
def _suspicion(lead: Lead, finding: Finding) -> float:
    """How likely it is that an unsure candidate was a beat after all, from 0 to 1."""
    is_spike = finding.spike > (SURE_ODDS if finding.fit > IDENTICAL else 0.0)
    if finding.height > LOUD * lead.height and not is_spike:
        return 1.0
    is_ripple = finding.height < RIPPLE * lead.height and finding.fit < ALIKE
    return 0.0 if is_ripple else min(3 * finder.chance(finding.beat), 1.0)
