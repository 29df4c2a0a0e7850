"""Finds pulses as upstrokes, and accepts those that resemble the one before."""

import math

from phasewatch_edge.engine.kernels.heart import beats, contact, filters
from phasewatch_edge.engine.kernels.single import FLOOR, single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart import finder
from phasewatch_edge.engine.state.heart.pulse import AFTER, BEFORE, RATE, RING, Pulse

STRIDE = round(finder.RATE / RATE)
RISE_FRAMES = 5
REACH = 11
DELAY = (AFTER + 2) * STRIDE
FADING = math.exp(-1 / (2 * RATE))
NOTCH = 0.45  # Of the steepest recent rise. The wave after the dicrotic notch stays below it.
WEAKEST = 0.3  # Of the usual rise.
FEWEST_STEPS = 4
PACE = 0.1
ALIKE = 0.8  # A correlation.
EVEN = 0.2  # A share of the interval before.
BELIEVED, MOST_ALIKE = 2, 8


@single_kernel
def step(pulse: Pulse, value: float, period: float, beating: bool) -> bool:
    """Say whether a valid pulse was found. `beating` says that the ECG predicts one now."""
    stay_out_of_line()
    contact.hold(pulse.contact, value, period, 0.0)
    filters.take(pulse.filter, pulse.contact)
    found = False
    while filters.is_due(pulse.filter):
        now = pulse.frames
        pulse.frames += 1
        pulse.trace[now & (RING - 1)] = filters.next_frame(pulse.filter)
        rise = pulse.trace[now & (RING - 1)] - pulse.trace[(now - RISE_FRAMES) & (RING - 1)]
        pulse.rises[now & (RING - 1)] = rise
        pulse.steepest = max(rise, FADING * pulse.steepest, FLOOR)
        if beating:
            # Lower the usual rise only while the heart beats, or an arrest would take it down to
            # the noise.
            pulse.usual_rise = min(pulse.usual_rise, 1.5 * pulse.steepest)
        if _is_upstroke(pulse, now - AFTER):
            found |= _judge(pulse, now - AFTER)
    return found


@single_kernel
def is_steady(pulse: Pulse, count: int, now: int) -> bool:
    """Whether `count` evenly spaced pulses have come, and the next is not overdue."""
    last = beats.back(pulse.beats, 0)
    return pulse.even >= count and now - DELAY - last.time < 1.3 * last.interval


@single_kernel
def is_present(pulse: Pulse, count: int, now: int) -> bool:
    """Whether `count` similar pulses have come, evenly or not, and the next is not overdue."""
    overdue = 1.5 * min(float(beats.back(pulse.beats, 0).interval), finder.RATE)
    return pulse.alike >= count and now - DELAY - pulse.alike_at < overdue


@single_kernel
def _is_upstroke(pulse: Pulse, frame: int) -> bool:
    rise = pulse.rises[frame & (RING - 1)]
    if rise < max(NOTCH * pulse.steepest, WEAKEST * pulse.usual_rise):
        return False
    for reach in range(1, REACH + 1):
        if pulse.rises[(frame - reach) & (RING - 1)] >= rise:
            return False
        if pulse.rises[(frame + reach) & (RING - 1)] > rise:
            return False
    return rise > FEWEST_STEPS * pulse.contact.resolution


@single_kernel
def _judge(pulse: Pulse, frame: int) -> bool:
    rise, before = pulse.rises[frame & (RING - 1)], beats.back(pulse.beats, 0)
    interval = STRIDE * frame - before.time
    is_alike = _take_shape(pulse, frame) > ALIKE and 0.5 < rise / pulse.last_rise < 2.0
    is_even = is_alike and abs(interval - before.interval) < EVEN * before.interval
    pulse.alike = min(pulse.alike + 1, MOST_ALIKE) if is_alike else max(pulse.alike - 2, 0)
    if is_alike:
        pulse.alike_at = STRIDE * frame
    pulse.even = pulse.even + 1 if is_even else 0
    pulse.last_rise = rise
    if pulse.alike > BELIEVED:
        pulse.usual_rise += PACE * (rise - pulse.usual_rise)
    beats.add(pulse.beats, STRIDE * frame, is_even and not pulse.contact.broken)
    pulse.contact.broken = 0
    return is_alike and pulse.alike >= BELIEVED


@single_kernel
def _take_shape(pulse: Pulse, frame: int) -> float:
    """Store the pulse's shape, and give its correlation with the last one.

    Slopes are compared rather than levels, since drift affects them less.
    """
    power, product, rise = 0.0, 0.0, pulse.rises[frame & (RING - 1)]
    for index in range(BEFORE + AFTER):
        value = pulse.rises[(frame - BEFORE + index) & (RING - 1)] / rise
        power, product = power + value * value, product + value * pulse.shape[index]
        pulse.shape[index] = value
    factor = 1 / math.sqrt(power)
    for index in range(BEFORE + AFTER):
        pulse.shape[index] *= factor
    return product * factor
