"""Causal filters, then linear interpolation to the working rate."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.signal.front_end import FrontEnd, Lane, Section

# Detectors square their inputs in single precision, which must not overflow.
LARGEST_OUTPUT = 1e6
# Keeps a filter on a flat line from decaying into slow subnormal numbers.
FLOOR = 1e-100
# A high-pass, two low-passes and two notches. Knowing the number, LLVM unrolls the loop.
USUAL_SECTIONS = 5


@kernel
def take(front: FrontEnd, sample: Floats) -> None:
    for channel in range(len(front.lanes)):
        lane = front.lanes[channel]
        lane.previous = lane.current
        value = front.stride * _rise(lane, sample[channel]) if lane.is_counter else sample[channel]
        lane.current = _filtered(lane, value)
        if not math.isnan(lane.current):
            front.energies[channel] += (lane.current - lane.offset) * (lane.current - lane.offset)
    front.due -= 1.0


@kernel
def next_frame(front: FrontEnd) -> bool:
    """Fill `front.frame` if a working frame is due by the newest sample."""
    if front.due > 0.0:
        return False
    for channel in range(len(front.lanes)):
        lane = front.lanes[channel]
        value = lane.current
        if front.due < 0.0:
            value += front.due * (lane.current - lane.previous)
        value = (value - lane.offset) / lane.scale
        if abs(value) > LARGEST_OUTPUT:
            value = math.copysign(LARGEST_OUTPUT, value)
        front.frame[channel] = value
    front.due += front.stride
    return True


@kernel
def _rise(lane: Lane, reading: float) -> float:
    """A counter's mean rise a sample since its last reading. Unknown across a reset, which is a
    fall of over half. A lesser fall is a change."""
    lane.since_reading += 1
    if math.isnan(reading):
        return reading
    rise, is_reset = (reading - lane.reading) / lane.since_reading, 0 <= reading < lane.reading / 2
    lane.reading, lane.since_reading = reading, 0
    return math.nan if is_reset else rise


@kernel
def _filtered(lane: Lane, value: float) -> float:
    if math.isnan(value):
        lane.gap += 1
        return value
    sections, is_afresh = lane.sections, lane.gap > lane.short_gap
    lane.gap = 0
    if is_afresh:
        for index in range(len(sections)):
            _settle(sections[index], value)
            value = _apply(sections[index], value + FLOOR)
    elif len(sections) == USUAL_SECTIONS:
        for index in range(USUAL_SECTIONS):
            value = _apply(sections[index], value + FLOOR)
    else:
        for index in range(len(sections)):
            value = _apply(sections[index], value + FLOOR)
    return value


@kernel
def _settle(section: Section, level: float) -> None:
    """Set the state that an endless run of `level` would have left."""
    output = section.level_gain * level
    section.first = output - section.b0 * level
    section.second = section.b0 * level - section.a2 * output


@kernel
def _apply(section: Section, value: float) -> float:
    output = section.b0 * value + section.first
    section.first = section.b1 * value + section.second - section.a1 * output
    section.second = section.b0 * value - section.a2 * output
    return output
