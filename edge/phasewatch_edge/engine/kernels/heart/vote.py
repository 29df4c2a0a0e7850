"""Fuses the findings of every lead into one stream of beats, by a weighted vote."""

import math

from phasewatch_edge.engine.kernels.heart import beats, lead
from phasewatch_edge.engine.kernels.heart.lead import ENDS_PAUSE, SURE_ODDS
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart.finder import (
    AHEAD,
    ENVELOPE_DELAY,
    FINDINGS,
    LONG_AGO,
    RATE,
    REFRACTORY,
    Finding,
)
from phasewatch_edge.engine.state.heart.lead import DEAD_MISSES, Lead
from phasewatch_edge.engine.state.heart.rhythm import Rhythm

TOGETHER = 15  # Frames by which two leads may differ on the moment of one beat.
JUDGED = AHEAD + ENVELOPE_DELAY + 1
LATENCY = JUDGED + TOGETHER
# Limits on a lead's vote, in log odds. A small beat is missed more often than a clean lead invents
# one, so a vote against counts for less.
STRONGEST_FOR, STRONGEST_AGAINST = 8.0, -2.5
LEAST_WEIGHT, GOOD_WEIGHT = 0.01, 0.6
# A lead that misses a plain beat is charged this much error for each unit of the beat's log odds.
MISS_ERROR, STRONGEST_MISS = 0.15, 3.0


@single_kernel
def step(rhythm: Rhythm) -> bool:
    """Say whether a beat was added. The vote waits until every lead could have seen it."""
    if rhythm.proposed_at == -LONG_AGO:
        return False
    if rhythm.now - rhythm.proposed_at < LATENCY:
        for index in range(len(rhythm.leads)):
            finding = _finding_near(rhythm.leads[index], rhythm.proposed_at)
            if not _is_near(finding, rhythm.proposed_at):
                return False
    time, rhythm.proposed_at = rhythm.proposed_at, -LONG_AGO
    return _count(rhythm, time)


@single_kernel
def propose(rhythm: Rhythm, finding: Finding) -> None:
    is_apart = finding.time - beats.back(rhythm.beats, 0).time >= REFRACTORY
    if finding.beat > 0.0 and is_apart and rhythm.proposed_at == -LONG_AGO:
        rhythm.proposed_at = finding.time


@single_kernel
def _finding_near(ecg_lead: Lead, time: int) -> Finding:
    """The lead's likeliest beat near `time`. If it has none, some finding that is not near."""
    best = ecg_lead.finder.findings[0]
    for place in range(1, FINDINGS):
        finding = ecg_lead.finder.findings[place]
        if _is_near(finding, time) and (not _is_near(best, time) or finding.beat > best.beat):
            best = finding
    return best


@single_kernel
def _is_near(finding: Finding, time: int) -> bool:
    return abs(finding.time - time) <= TOGETHER


@single_kernel
def _vote_of(ecg_lead: Lead, time: int) -> float:
    finding = _finding_near(ecg_lead, time)
    odds = finding.beat if _is_near(finding, time) else STRONGEST_AGAINST
    return min(max(odds, STRONGEST_AGAINST), STRONGEST_FOR)


@single_kernel
def _is_sure_of(ecg_lead: Lead, start: int, stop: int) -> bool:
    """Whether the lead's own newest interval is this one, and is sure."""
    own = beats.back(ecg_lead.beats, 0)
    apart = max(abs(own.time - stop), abs(own.time - own.interval - start))
    return own.sure == 1 and apart <= 2 * TOGETHER


@single_kernel
def _count(rhythm: Rhythm, time: int) -> bool:
    stay_out_of_line()
    total = weights = 0.0
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        vote, weight = _vote_of(ecg_lead, time), max(lead.weight(ecg_lead), LEAST_WEIGHT)
        if vote > 0.0 or lead.is_valid(ecg_lead):
            total, weights = total + weight * vote, weights + weight
    if total > 0.0:
        _add(rhythm, time, total / weights)
    return total > 0.0


@single_kernel
def _add(rhythm: Rhythm, time: int, odds: float) -> None:
    """Add the beat. Its kind is the weighted mean over the leads that saw it."""
    ventricular = similarity = weights = heaviest = 0.0
    is_sure = is_plain = is_disputed = False
    for index in range(len(rhythm.leads)):
        ecg_lead = rhythm.leads[index]
        finding, weight = _finding_near(ecg_lead, time), max(lead.weight(ecg_lead), LEAST_WEIGHT)
        if _vote_of(ecg_lead, time) > 0.0:
            ventricular += weight * finding.ventricular
            similarity += weight * finding.similarity
            weights, heaviest = weights + weight, max(heaviest, weight)
            is_sure |= _is_sure_of(ecg_lead, beats.back(rhythm.beats, 0).time, time)
            is_plain |= finding.beat > SURE_ODDS and weight > GOOD_WEIGHT
        else:
            is_disputed |= lead.is_valid(ecg_lead)
    beat = beats.add(rhythm.beats, time, is_sure)
    beat.odds, beat.similarity = odds, similarity / weights
    # Leads that agree are worth more than one, but they are far from independent.
    beat.ventricular = ventricular / weights * math.sqrt(math.sqrt(weights / heaviest))
    for index in range(len(rhythm.leads)):
        ecg_lead, vote = rhythm.leads[index], _vote_of(rhythm.leads[index], time)
        if vote > 0.0 and not is_disputed:
            ecg_lead.misses = max(ecg_lead.misses - 1, 0)
        elif vote <= 0.0 and is_plain:
            ecg_lead.misses = min(ecg_lead.misses + 1, DEAD_MISSES)
            ecg_lead.error += MISS_ERROR * min(odds, STRONGEST_MISS)
        if odds > ENDS_PAUSE:
            ecg_lead.pause = (rhythm.now - time) / RATE
