"""Makes one stream of beats from the findings of every lead."""

import math

from phasewatch_edge.engine.kernels.heart import beats, lead
from phasewatch_edge.engine.kernels.heart.lead import SURE_ODDS
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.finder import (
    AHEAD,
    ENVELOPE_DELAY,
    FINDINGS,
    LONG_AGO,
    RATE,
    REFRACTORY,
    Finding,
)
from phasewatch_edge.engine.state.heart.lead import Lead
from phasewatch_edge.engine.state.heart.rhythm import Rhythm

TOGETHER = 15  # Frames by which two leads may differ on the moment of one beat.
JUDGED = AHEAD + ENVELOPE_DELAY + 1
LATENCY = JUDGED + TOGETHER
# A small beat goes unseen more often than a clean lead invents one, so a denial counts for less.
STRONGEST_CLAIM, STRONGEST_DENIAL = 8.0, -3.0
LEAST_WEIGHT, GOOD_WEIGHT = 0.01, 0.6
MOST_DOUBT = 0.4  # Of a sure interval.
ENDS_PAUSE = 1.0  # The odds of a beat that does.


@kernel
def step(rhythm: Rhythm) -> bool:
    """Say whether a beat was added. A lead's claim waits until the others could have seen it."""
    if rhythm.claim == -LONG_AGO:
        return False
    if rhythm.now - rhythm.claim < LATENCY:
        for index in range(len(rhythm.leads)):
            if not _is_near(_testimony(rhythm.leads[index], rhythm.claim), rhythm.claim):
                return False
    time, rhythm.claim = rhythm.claim, -LONG_AGO
    return _count(rhythm, time)


@kernel
def hear(rhythm: Rhythm, finding: Finding) -> None:
    is_apart = finding.time - beats.back(rhythm.beats, 0).time >= REFRACTORY
    if finding.beat > 0.0 and is_apart and rhythm.claim == -LONG_AGO:
        rhythm.claim = finding.time


@kernel
def _testimony(witness: Lead, time: int) -> Finding:
    """Its likeliest beat near that time. If it has none, any finding that is not near."""
    best = witness.finder.findings[0]
    for place in range(1, FINDINGS):
        finding = witness.finder.findings[place]
        if _is_near(finding, time) and (not _is_near(best, time) or finding.beat > best.beat):
            best = finding
    return best


@kernel
def _is_near(finding: Finding, time: int) -> bool:
    return abs(finding.time - time) <= TOGETHER


@kernel
def _claim(witness: Lead, time: int) -> float:
    finding = _testimony(witness, time)
    odds = finding.beat if _is_near(finding, time) else STRONGEST_DENIAL
    return min(max(odds, STRONGEST_DENIAL), STRONGEST_CLAIM)


@kernel
def _count(rhythm: Rhythm, time: int) -> bool:
    total = weights = 0.0
    for index in range(len(rhythm.leads)):
        witness = rhythm.leads[index]
        claim, weight = _claim(witness, time), max(lead.weight(witness), LEAST_WEIGHT)
        if claim > 0.0 or lead.can_deny(witness):
            total, weights = total + weight * claim, weights + weight
    if total > 0.0:
        _add(rhythm, time, total / weights)
    return total > 0.0


@kernel
def _add(rhythm: Rhythm, time: int, odds: float) -> None:
    """The leads that saw the beat say what kind it was."""
    ventricular = echo = weights = heaviest = 0.0
    doubt, is_plain = math.inf, False
    for index in range(len(rhythm.leads)):
        witness = rhythm.leads[index]
        finding, weight = _testimony(witness, time), max(lead.weight(witness), LEAST_WEIGHT)
        if _claim(witness, time) > 0.0:
            ventricular += weight * finding.ventricular
            echo += weight * finding.echo
            weights, heaviest = weights + weight, max(heaviest, weight)
            doubt = min(doubt, witness.doubt)
            is_plain |= finding.beat > SURE_ODDS and weight > GOOD_WEIGHT
    beat = beats.add(rhythm.beats, time, doubt < MOST_DOUBT)
    beat.odds, beat.echo = odds, echo / weights
    # Leads that agree are worth more than one, but they are far from independent.
    beat.ventricular = ventricular / weights * math.sqrt(math.sqrt(weights / heaviest))
    for index in range(len(rhythm.leads)):
        witness, claim = rhythm.leads[index], _claim(rhythm.leads[index], time)
        witness.misses = 0 if claim > 0.0 else witness.misses + is_plain
        # The next interval is no surer than the beat that opens it.
        witness.doubt = 1 / (1 + math.exp(0.7 * claim)) if claim > 0.0 else 1.0
        if odds > ENDS_PAUSE:
            witness.pause = (rhythm.now - time) / RATE
