"""Decides `af` from the intervals between normal beats, and from the P waves before them."""

import math

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels.heart import beats, network
from phasewatch_edge.engine.kernels.single import log, single_kernel
from phasewatch_edge.engine.state.heart.atria import INPUTS, KEPT, MEASURES, SPANS, Atria
from phasewatch_edge.engine.state.heart.beats import Beats
from phasewatch_edge.engine.state.heart.finder import RATE, REFRACTORY

FEWEST_INTERVALS = 6
STALE = 60 * RATE  # Intervals from before so long a gap say nothing of the present rhythm.
# In log odds. Frequent atrial ectopy can be as irregular as fibrillation, so the intervals alone
# count for little, and a P wave can outweigh them.
STRONGEST_FOR, STRONGEST_AGAINST = 3.0, -6.0
CHANCE_COHERENCE, COHERENCE_ODDS = 0.3, 20.0
# Differences between the logarithms of intervals.
MIDDLING, NEAR, SAME = 0.08, 0.05, 0.03


@single_kernel
def take_beat(atria: Atria, stream: Beats, coherence: float) -> bool:
    """Judge the newest beat if it is new, and say whether it was. `coherence` is the P wave's."""
    beat = beats.back(stream, 0)
    is_normal = beat.ventricular <= 0.0 and beats.back(stream, 1).ventricular <= 0.0
    if beat.time - atria.taken_at < REFRACTORY or not (beat.sure and is_normal):
        return False
    if beat.time - atria.taken_at > STALE:
        atria.count, atria.evidence = 0, 0.0
    atria.taken_at = beat.time
    _take_interval(atria, log(beat.interval / RATE))
    if atria.count < FEWEST_INTERVALS:
        return False
    odds = min(network.evaluate(atria.layers, atria.inputs, STRONGEST_AGAINST)[0], STRONGEST_FOR)
    odds = max(odds - COHERENCE_ODDS * max(coherence - CHANCE_COHERENCE, 0.0), STRONGEST_AGAINST)
    atria.evidence = max(atria.evidence + (-odds if atria.af else odds), 0.0)
    if atria.evidence > (atria.end if atria.af else atria.onset):
        atria.af, atria.evidence = not atria.af, 0.0
    return True


@single_kernel
def restart(atria: Atria) -> None:
    atria.af, atria.count, atria.evidence = 0, 0, 0.0


@single_kernel
def _take_interval(atria: Atria, interval: float) -> None:
    for age in range(KEPT + 1, 0, -1):
        atria.intervals[age] = atria.intervals[age - 1] if atria.count else interval
    atria.intervals[0] = interval
    atria.count += 1
    _measure(atria.intervals, atria.measures)
    for place, span in enumerate(SPANS):
        pace = 1 / min(atria.count, span)
        for index in range(MEASURES):
            mean = atria.inputs[place * MEASURES + index]
            # Adding and taking away 1 rounds off what would become slow subnormal numbers.
            mean += pace * (atria.measures[index] - mean)
            atria.inputs[place * MEASURES + index] = mean + 1.0 - 1.0
    atria.inputs[INPUTS - 1] = min(atria.count / SPANS[-1], 1.0)


@single_kernel
def _measure(intervals: Singles, out: Singles) -> None:
    """Ectopic beats repeat a few intervals in a few orders. Fibrillation repeats nothing."""
    newest, last = intervals[0], intervals[1]
    mean, near, nearest_pair = 0.0, 0.0, math.inf
    for age in range(1, KEPT + 1):
        distance = abs(newest - intervals[age])
        mean += intervals[age] / KEPT
        near += max(1 - distance / NEAR, 0.0) / KEPT
        nearest_pair = min(nearest_pair, max(distance, abs(last - intervals[age + 1])))
    for age in range(1, 4):
        out[age - 1] = abs(_bounded(newest - intervals[age]))
    out[3] = min(out[0], out[1], out[2], abs(_bounded(newest - intervals[4])))
    out[4], out[5] = near, _bounded(nearest_pair)
    out[6] = abs(_bounded(newest - 2 * last + intervals[2]))
    out[7] = abs(_bounded(newest + last - intervals[2] - intervals[3]))
    lateness = _bounded(newest - mean)
    out[8], out[9] = min(lateness, 0.0), max(lateness, 0.0)
    out[10] = lateness * _bounded(last - mean)
    out[11], out[12] = max(1 - abs(newest - last) / SAME, 0.0), newest


@single_kernel
def _bounded(difference: float) -> float:
    """From -1 to 1, so that one wild interval moves the averages little."""
    return difference / (abs(difference) + MIDDLING)
