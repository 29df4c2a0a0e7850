"""The heart rate: whether it is known, and whether it is `bradycardia` or `tachycardia`."""

import math

from phasewatch_edge.engine.kernels.heart import arrest, beats, lead, pulse
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.lead import TICK_SECONDS
from phasewatch_edge.engine.state.heart.rhythm import CONFIRM_TICKS, HEART_RATE, Rhythm, Rules

SLOW_INTERVALS = 4
EVEN_PULSES = 4
PULSE_MARGIN = 1.3  # A pulse this far above the low limit shows that the leads are losing beats.
HYSTERESIS = 0.05
# Slopes of `unreadable_time`, in seconds a second. An untimed lead shows beats, but too few in a
# row to give a rate.
READABLE, UNTIMED, OBSCURE, OVERLOADED = -1.0, 0.25, 1.0, 2.0


@kernel
def tick(rhythm: Rhythm, outage: bool) -> None:
    """`outage` says that every lead is missing or stuck, which has its own alarm."""
    rules, stream = rhythm.rules, rhythm.beats
    rate, pulse_rate = beats.per_minute(stream, rhythm.now), math.nan
    _integrate_unreadable(rules, _unreadable_slope(rhythm, rate), outage)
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
        _compare(rules, rate, is_slow, arrest.is_vf_suspected(rhythm))
    rhythm.readings[HEART_RATE] = rate


@kernel
def _compare(rules: Rules, rate: float, is_slow: bool, must_wait: bool) -> None:
    """While the rate is unknown, an alarm that is on stays on."""
    stays_slow = rules.bradycardia >= CONFIRM_TICKS
    stays_slow &= not rate > (1 + HYSTERESIS) * rules.lowest_rate
    rules.bradycardia = rules.bradycardia + 1 if is_slow or stays_slow else 0
    stays_fast = rules.tachycardia >= CONFIRM_TICKS
    stays_fast &= not rate < (1 - HYSTERESIS) * rules.highest_rate
    step = rules.tachycardia >= CONFIRM_TICKS or not must_wait
    rules.tachycardia = rules.tachycardia + step if rate > rules.highest_rate or stays_fast else 0


@kernel
def _unreadable_slope(rhythm: Rhythm, rate: float) -> float:
    """The slope of `unreadable_time`: negative if there is a rate, or VF or a pause instead."""
    rules, least = rhythm.rules, OVERLOADED
    if not math.isnan(rate) or (rules.vf == 1 and rules.fibrillating > 0.0):
        return READABLE
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        if lead.is_valid(one) and one.pause > lead.SETBACK and one.fibrillation.evidence == 0.0:
            return READABLE
        if one.contact.overload == 0.0:
            least = min(least, UNTIMED if lead.is_beating(one) else OBSCURE)
    return least


@kernel
def _integrate_unreadable(rules: Rules, slope: float, outage: bool) -> None:
    """Decide `unreadable` by a leaky integrator with hysteresis.

    It is set when the integral reaches the timeout, and cleared at 0. While it is set, the integral
    moves twice as fast.
    """
    change = TICK_SECONDS * slope * (2 if rules.unreadable else 1)
    rules.unreadable_time = (
        0.0 if outage else min(max(rules.unreadable_time + change, 0.0), rules.unreadable_timeout)
    )
    if rules.unreadable_time == rules.unreadable_timeout:
        rules.unreadable = 1
    elif rules.unreadable_time == 0.0:
        rules.unreadable = 0
