"""Causal filters, then linear interpolation to the working rate."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.signal.front_end import FilterChannel, FrontEnd, Section

# Detectors square their inputs in single precision, which must not overflow.
LARGEST_OUTPUT = 1e6
# Keeps a filter on a flat line from decaying into slow subnormal numbers.
FLOOR = 1e-100


@kernel
def take(front: FrontEnd, sample: Floats) -> None:
    for index in range(len(front.channels)):
        channel = front.channels[index]
        channel.previous = channel.current
        value = (
            front.stride * _rise(channel, sample[index]) if channel.is_counter else sample[index]
        )
        channel.current = _filtered(channel, value)
        if not math.isnan(channel.current):
            centred = channel.current - channel.offset
            front.energies[index] += centred * centred
    front.due -= 1.0


@kernel
def next_frame(front: FrontEnd) -> bool:
    """Fill `front.frame` if a working frame is due by the newest sample."""
    if front.due > 0.0:
        return False
    for index in range(len(front.channels)):
        channel = front.channels[index]
        value = channel.current
        if front.due < 0.0:
            value += front.due * (channel.current - channel.previous)
        value = (value - channel.offset) / channel.scale
        if abs(value) > LARGEST_OUTPUT:
            value = math.copysign(LARGEST_OUTPUT, value)
        front.frame[index] = value
    front.due += front.stride
    return True


@kernel
def _rise(channel: FilterChannel, reading: float) -> float:
    """A counter's mean rise a sample since its last reading, or NaN across a reset.

    A fall of over half is a reset. A lesser fall is passed on, as a change.
    """
    channel.since_reading += 1
    if math.isnan(reading):
        return reading
    rise = (reading - channel.reading) / channel.since_reading
    is_reset = 0 <= reading < channel.reading / 2
    channel.reading, channel.since_reading = reading, 0
    return math.nan if is_reset else rise


@kernel
def _filtered(channel: FilterChannel, value: float) -> float:
    if math.isnan(value):
        channel.gap += 1
        return value
    if channel.gap > channel.short_gap:
        level = value
        for index in range(len(channel.sections)):
            level = _settle(channel.sections[index], level)
    channel.gap = 0
    for index in range(len(channel.sections)):
        value = _apply(channel.sections[index], value)
    return value


@kernel
def _settle(section: Section, level: float) -> float:
    """Set the state that an endless run of `level` would have left, and give its output."""
    output = section.level_gain * level
    section.first = output - section.b0 * level
    section.second = section.b0 * level - section.a2 * output
    return output


@kernel
def _apply(section: Section, value: float) -> float:
    output = section.b0 * value + section.first
    section.first = section.b1 * value + section.second - section.a1 * output
    section.second = section.b0 * value + FLOOR - section.a2 * output
    return output
