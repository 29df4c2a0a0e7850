"""The heart rate: whether it is known, and whether it is `bradycardia` or `tachycardia`."""

import math

from phasewatch_edge.engine.kernels.heart import beats, lead, pulse, readability
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.beats import Beats
from phasewatch_edge.engine.state.heart.rhythm import CONFIRM_TICKS, HEART_RATE, Rhythm, Rules

SLOW_INTERVALS = 4
EVEN_PULSES = 4
PULSE_MARGIN = 1.3  # A pulse this far above the low limit shows that the leads are losing beats.
HYSTERESIS = 0.05


@single_kernel
def tick(rhythm: Rhythm) -> None:
    rules, stream, pulse_rate = rhythm.rules, rhythm.beats, math.nan
    rate = beats.per_minute(stream, rhythm.now)
    if math.isnan(rate):
        stream, rate = _of_best_lead(rhythm)
    readability.tick(rhythm, not math.isnan(rate))
    for index in range(len(rhythm.pulses)):
        if pulse.is_steady(rhythm.pulses[index], EVEN_PULSES, rhythm.now):
            pulse_rate = beats.per_minute(rhythm.pulses[index].beats, rhythm.now)
    is_slow = rate < rules.lowest_rate
    if rhythm.now - beats.back(stream, 0).time <= beats.LONGEST_INTERVAL:
        is_slow |= beats.lately(stream, SLOW_INTERVALS) < rules.lowest_rate
    rules.rate_is_from_pulse = math.isnan(rate)
    if math.isnan(rate):
        rate = pulse_rate
        is_slow |= rate < rules.lowest_rate
    is_slow &= not pulse_rate > PULSE_MARGIN * rules.lowest_rate
    if rules.vf or rules.asystole:
        rate, rules.bradycardia, rules.tachycardia = math.nan, 0, 0
    else:
        _compare(rules, rate, is_slow)
    rhythm.readings[HEART_RATE] = rate


@single_kernel
def _of_best_lead(rhythm: Rhythm) -> tuple[Beats, float]:
    """For when the leads disagree too much for a rate: the beats of the best that has one."""
    best, best_rate, heaviest = rhythm.beats, math.nan, -1.0
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        rate = beats.per_minute(one.beats, rhythm.now)
        if lead.weight(one) > heaviest and rate > 0.0:
            best, best_rate, heaviest = one.beats, rate, lead.weight(one)
    return best, best_rate


@single_kernel
def _compare(rules: Rules, rate: float, is_slow: bool) -> None:
    """While the rate is unknown, an alarm that is on stays on."""
    stays_slow = rules.bradycardia >= CONFIRM_TICKS
    stays_slow &= not rate > (1 + HYSTERESIS) * rules.lowest_rate
    rules.bradycardia = rules.bradycardia + 1 if is_slow or stays_slow else 0
    stays_fast = rules.tachycardia >= CONFIRM_TICKS
    stays_fast &= not rate < (1 - HYSTERESIS) * rules.highest_rate
    rules.tachycardia = rules.tachycardia + 1 if rate > rules.highest_rate or stays_fast else 0
