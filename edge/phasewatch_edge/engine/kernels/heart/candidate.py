"""Describes a candidate beat for the network, free of gain and polarity. See docs/rhythm.md."""

import math

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels.single import FLOOR, single_kernel
from phasewatch_edge.engine.state.heart.finder import (
    ENVELOPE_DELAY,
    LIKENESS,
    RATE,
    RING,
    SHAPE,
    SURROUNDINGS,
    TIMING,
    Finder,
    Template,
)

CORE = 14  # Frames either side of a candidate that hold its QRS complex.
FARTHEST = 2.5  # Inputs are clipped at this many times the candidate's peak-to-peak size.
TINY = 1e-20


@single_kernel
def describe_shape(finder: Finder, time: int, height: float, resolution: float) -> None:
    """Also sets `finder.swing` and `finder.sharpness`."""
    trace, inputs = finder.trace, finder.inputs
    lowest, highest, rise, bend = math.inf, -math.inf, TINY, 0.0
    # In heights, since the square of a tiny or a huge unit would not fit in a single.
    per_height = 1 / height
    for frame in range(time - CORE, time + CORE):
        value = trace[frame & (RING - 1)]
        before, after = trace[(frame - 1) & (RING - 1)], trace[(frame + 1) & (RING - 1)]
        lowest, highest = min(lowest, value), max(highest, value)
        slope, curve = (after - before) * per_height, (after - 2 * value + before) * per_height
        rise, bend = rise + slope * slope, bend + curve * curve
    finder.swing = highest - lowest + FLOOR
    finder.sharpness = math.sqrt(rise) * height / finder.swing
    level = _mean(trace, time - 32, 64)
    factor = (1.0 if highest - level >= level - lowest else -1.0) / finder.swing
    at = SHAPE
    # The trace in full at the centre, and more coarsely further out.
    for start, step, count in ((-10, 1, 20), (-24, 2, 31), (-80, 8, 7)):
        for index in range(count):
            value = (_mean(trace, time + start + index * step, step) - level) * factor
            inputs[at] = min(max(value, -FARTHEST), FARTHEST) + 1.0 - 1.0
            at += 1
    inputs[at] = min(finder.sharpness, 8.0)
    inputs[at + 1] = min(math.sqrt(bend / rise), 4.0)
    inputs[at + 2] = _share(height, finder.swing)
    # Quantisation noise can have the shape of a beat. Only its size in ADC steps tells them apart.
    inputs[at + 3] = min(finder.swing / resolution / 12, 1.0)


@single_kernel
def describe_surroundings(finder: Finder, time: int, height: float) -> None:
    """The envelope relative to the candidate's height: nearby, and its peaks in the 2 s before."""
    envelope, inputs, peak = finder.envelope, finder.inputs, time + ENVELOPE_DELAY
    for index in range(7):
        reach = 4 * (index + 1)
        inputs[SURROUNDINGS + index] = _share(envelope[(peak - reach) & (RING - 1)], height)
        inputs[SURROUNDINGS + 7 + index] = _share(envelope[(peak + reach) & (RING - 1)], height)
    quietest, total = math.inf, 0.0
    for index in range(16):
        highest = 0.0
        for frame in range(peak - 28 - 16 * index, peak - 12 - 16 * index, 2):
            highest = max(highest, envelope[frame & (RING - 1)])
        inputs[SURROUNDINGS + 14 + index] = _share(highest, height)
        quietest, total = min(quietest, highest), total + highest
    inputs[SURROUNDINGS + 30] = _share(quietest, height)
    inputs[SURROUNDINGS + 31] = _share(total / 16, height)
    inputs[SURROUNDINGS + 32] = _share(finder.loudest, height)


@single_kernel
def describe_likeness(finder: Finder, nearest: int, height: float) -> None:
    usual, inputs = finder.templates[finder.usual], finder.inputs
    _describe_fit(finder, usual, height, inputs, LIKENESS)
    _describe_fit(finder, finder.templates[nearest], height, inputs, LIKENESS + 6)
    _describe_fit(finder, finder.previous, height, inputs, LIKENESS + 12)
    # The last beat has no weight, so that input holds its fit to the usual beat instead.
    inputs[LIKENESS + 17] = finder.last_fit
    inputs[LIKENESS + 18] = nearest == finder.usual


@single_kernel
def describe_timing(finder: Finder, nearest: int, time: int) -> None:
    inputs, since = finder.inputs, float(time - finder.last_beat)
    inputs[TIMING] = min(since / RATE, 0.5)
    inputs[TIMING + 1] = min(since / RATE, 1.5)
    inputs[TIMING + 2] = min(since / RATE, 6.0)
    inputs[TIMING + 3] = min(since / finder.last_interval, 2.5)
    inputs[TIMING + 4] = min(since / finder.usual_interval, 2.5)
    inputs[TIMING + 5] = min(abs(since / finder.usual_interval - 1), 0.4)
    inputs[TIMING + 6] = min(finder.usual_interval / RATE, 1.5)
    inputs[TIMING + 7] = finder.templates[nearest].lead_in
    inputs[TIMING + 8] = finder.templates[nearest].lead_out
    inputs[TIMING + 9] = finder.templates[finder.usual].lead_in


@single_kernel
def _describe_fit(finder: Finder, template: Template, height: float, out: Singles, at: int) -> None:
    # The root spreads out the close fits, where beats differ from what is merely like them.
    out[at] = math.sqrt(max(1 - template.slope_fit, 0.0))
    out[at + 1] = math.sqrt(max(1 - template.wave_fit, 0.0))
    out[at + 2] = _share(template.height, height)
    out[at + 3] = _share(template.swing, finder.swing)
    out[at + 4] = template.sharpness / (template.sharpness + finder.sharpness)
    out[at + 5] = template.weight / (template.weight + 4)


@single_kernel
def _mean(ring: Singles, first: int, count: int) -> float:
    total = 0.0
    for frame in range(first, first + count):
        total += ring[frame & (RING - 1)]
    return total / count


@single_kernel
def _share(size: float, other: float) -> float:
    """From 0 to 1, and a half if they are equal: much like a logarithm, but cheap and bounded."""
    return 1 - 1 / (1 + math.sqrt(size / other))
