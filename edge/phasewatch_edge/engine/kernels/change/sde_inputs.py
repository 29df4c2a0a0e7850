"""Turns blocks of frames into points: their means, or their amplitudes in octave bands."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.change.embedding import embed
from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.sde import SILENCE, Band, Inputs


@kernel
def gather(inputs: Inputs, frame: Floats) -> bool:
    """Take a frame, and say whether it ended a block and so moved `inputs.point`."""
    bands = len(inputs.bands)
    for channel in range(len(frame)):
        if math.isnan(frame[channel]):
            continue
        cell = inputs.slot * len(frame) + channel
        inputs.counts[cell] += 1
        if bands == 0:
            inputs.totals[cell] += frame[channel]
        for band in range(bands):
            passed = _filtered(inputs.bands[band], channel, frame[channel])
            inputs.totals[cell * bands + band] += passed * passed
    inputs.filled += 1
    if inputs.filled < inputs.block:
        return False
    for channel in range(len(frame)):
        _place_channel(inputs, channel, len(frame))
    if bands > 0:
        _drop_flat_channels(inputs, len(frame))
    _start_block(inputs, len(frame))
    return True


@kernel
def is_starting(inputs: Inputs) -> bool:
    """Whether the first point is still to come. That does not count as a gap."""
    return inputs.blocks < inputs.span + inputs.embedding.span


@kernel
def _filtered(band: Band, channel: int, value: float) -> float:
    scaled = band.gain * value
    output = scaled + band.first[channel]
    band.first[channel] = band.second[channel] - band.a1 * output + FLOOR
    band.second[channel] = -scaled - band.a2 * output
    return output


@kernel
def _place_channel(inputs: Inputs, channel: int, channels: int) -> None:
    first = channel * inputs.width
    for band in range(len(inputs.bands) - len(inputs.muscles)):
        power = _average(inputs, channel, channels, band)
        usual = min(power, inputs.floors[first + band])
        power = max(power - _muscle(inputs, channel, channels, band), usual)
        _move(inputs, first + band, math.log(1.0 + power / inputs.floors[first + band]))
    if len(inputs.bands) > 0:
        return
    mean = _average(inputs, channel, channels, 0)
    if inputs.width == 1:
        _move(inputs, first, mean)
        return
    complete = embed(inputs.embedding, mean)
    for axis in range(inputs.width):
        _move(inputs, axis, inputs.embedding.vector[axis] if complete else math.nan)


@kernel
def _muscle(inputs: Inputs, channel: int, channels: int, band: int) -> float:
    """The power in a band that muscle accounts for."""
    if len(inputs.muscles) == 0:
        return 0.0
    muscle, usual = inputs.muscles[0], inputs.muscles[0].floors[channel]
    excess = _average(inputs, channel, channels, inputs.width) - usual
    return muscle.leaks[band] * min(max(excess, 0.0), muscle.most * usual)


@kernel
def _average(inputs: Inputs, channel: int, channels: int, band: int) -> float:
    """Over the span, or NaN if more than half of it is missing."""
    total, count = 0.0, 0
    for slot in range(inputs.span):
        cell = slot * channels + channel
        total += inputs.totals[cell * max(len(inputs.bands), 1) + band]
        count += inputs.counts[cell]
    return total / count if 2 * count >= inputs.span * inputs.block else math.nan


@kernel
def _move(inputs: Inputs, axis: int, value: float) -> None:
    change = value - inputs.point[axis]
    inputs.velocity[axis] = 0.0 if math.isnan(change) else change
    inputs.point[axis] = value


@kernel
def _drop_flat_channels(inputs: Inputs, channels: int) -> None:
    """Mask flat channels as dead electrodes, whose endless alarm would hide the others.

    If half or more are flat they are kept, as that is a change.
    """
    flat, known = 0, 0
    for channel in range(channels):
        flat += 1 if _is_flat(inputs, channel) else 0
        known += 0 if math.isnan(inputs.point[channel * inputs.width]) else 1
    for channel in range(channels):
        if 2 * flat < known and _is_flat(inputs, channel):
            for band in range(inputs.width):
                _move(inputs, channel * inputs.width + band, math.nan)


@kernel
def _is_flat(inputs: Inputs, channel: int) -> bool:
    flat = True
    for band in range(inputs.width):
        flat &= inputs.point[channel * inputs.width + band] < SILENCE
    return flat


@kernel
def _start_block(inputs: Inputs, channels: int) -> None:
    inputs.filled = 0
    inputs.blocks += 1
    inputs.slot = inputs.slot + 1 if inputs.slot + 1 < inputs.span else 0
    sums = channels * max(len(inputs.bands), 1)
    for place in range(sums):
        inputs.totals[inputs.slot * sums + place] = 0.0
    for channel in range(channels):
        inputs.counts[inputs.slot * channels + channel] = 0
