"""Features of the newest two seconds of an ECG. docs/rhythm.md lists them."""

import math
from typing import Any

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.single import FLOOR, log, single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.waveform import (
    BANDS,
    FEATURES,
    HOP,
    HOPS_A_WINDOW,
    KEPT,
    LAGS,
    LEAD_IN,
    REPEAT_FEATURES,
    SHAPE_FEATURES,
    WINDOW,
    Waveform,
)

WHOLE, SLOPE, QRS, FIBRILLATION = range(BANDS)
TINY = 1e-9
ROUNDING = 1 / 256  # Added to a share of the peak, it leaves nothing under 2e-10.
QUARTER = WINDOW // 4
MEMORY_HOPS = 80
FAR_QUIETER = math.log(0.5)

assert LAGS == 3 * LANES, "_correlate sums three groups of lags"
assert QUARTER % LANES == 0, "_peak takes whole lanes"
assert HOP == LANES, "take moves the trace by whole lanes"


@single_kernel
def take(waveform: Waveform, value: float) -> None:
    place = waveform.frames % HOP
    if place == 0:
        for first in range(0, WINDOW, HOP):
            simd.store(waveform.trace, first, simd.load(waveform.trace, first + HOP))
    waveform.trace[WINDOW + place] = value
    waveform.frames += 1


@single_kernel
def restart(waveform: Waveform) -> None:
    waveform.frames = 0
    for index in range(KEPT):
        waveform.trace[index] = 0.0


@single_kernel
def describe(waveform: Waveform, resolution: float) -> None:
    """Fill `inputs`. `resolution` is the smallest step that the source has lately taken."""
    stay_out_of_line()
    features, scale = waveform.inputs, _scale(waveform)
    whole = qrs_peak = 0.0
    for band in range(BANDS):
        _fill_band(waveform.scaled, band, waveform.band)
        size, peak = _shape(waveform.band, features, band * SHAPE_FEATURES)
        # The whole trace's size is relative to its peak, and each band's to the whole trace's.
        features[band * SHAPE_FEATURES] = size - whole
        if band == WHOLE:
            whole = size
            _correlate(waveform.band, waveform.products)
        if band == SLOPE:
            _correlate_slope(waveform.scaled, waveform.band, waveform.products)
        if band == QRS:
            qrs_peak = peak
        if band <= SLOPE:
            _repeats(waveform.products, features, BANDS * SHAPE_FEATURES + band * REPEAT_FEATURES)
    _against_past(waveform, whole + log(scale), log(qrs_peak + TINY) + log(scale))
    # Quantisation noise can have the shape of a beat. Only its size in ADC steps tells them apart.
    features[FEATURES - 1] = min(scale / resolution, 8.0)
    start = waveform.frames // HOP % HOPS_A_WINDOW * FEATURES
    for index in range(FEATURES):
        features[FEATURES + index] = waveform.history[start + index]
        waveform.history[start + index] = features[index]


@single_kernel
def forget_loudness(waveform: Waveform) -> None:
    """Reset the usual size if the present beats are far smaller: it was artefact or old gain."""
    if max(waveform.inputs[FEATURES - 3], waveform.inputs[FEATURES - 2]) < FAR_QUIETER:
        waveform.usual_size += waveform.inputs[FEATURES - 3]
        waveform.usual_peak += waveform.inputs[FEATURES - 2]


@single_kernel
def _scale(waveform: Waveform) -> float:
    lead_in = _peak(waveform.trace, HOP - LEAD_IN, LANES)
    peak = max(_peak(waveform.trace, HOP, WINDOW), lead_in, FLOOR)
    factor, least = simd.splat(1 / peak), simd.splat(ROUNDING)
    for first in range(0, KEPT, LANES):
        scaled = simd.load(waveform.trace, first) * factor
        # Adding and taking away rounds off what would become slow subnormal numbers.
        simd.store(waveform.scaled, first, scaled + least - least)
    return peak


@single_kernel
def _fill_band(trace: Singles, band: int, out: Singles) -> None:
    for first in range(0, WINDOW, LANES):
        now = first + HOP
        if band == WHOLE:
            values = simd.load(trace, now)
        elif band == SLOPE:
            values = _rise(trace, now, 1)
        elif band == QRS:
            values = _rise(trace, now, 2) - _rise(trace, now - 2, 2)
        else:
            values = _rise(trace, now, 5) + _rise(trace, now - 1, 5)
            values += _rise(trace, now - 2, 5)
        simd.store(out, first, values)


@single_kernel
def _rise(trace: Singles, first: int, frames: int) -> Any:
    return simd.load(trace, first) - simd.load(trace, first - frames)


@single_kernel
def _shape(band: Singles, out: Singles, at: int) -> tuple[float, float]:
    """Fill the eight places after `at`. Gives the logarithm of the RMS, and the peak."""
    older_squares = _product(band, 0, 0, WINDOW // 2)
    power = (older_squares + _product(band, 0, WINDOW // 2, WINDOW)) / WINDOW + TINY * TINY
    size = math.sqrt(power)
    peak, lowest_peak = 0.0, math.inf
    for start in range(0, WINDOW, QUARTER):
        local_peak = _peak(band, start, QUARTER)
        peak, lowest_peak = max(peak, local_peak), min(lowest_peak, local_peak)
    _moments(band, size, out, at + 1)
    out[at + 4] = math.sqrt(lowest_peak / (peak + TINY))
    out[at + 5] = older_squares / WINDOW / power
    _count(band, 0.25 * size, 0.35 * peak, out, at + 6)
    return log(size), peak


@single_kernel
def _product(band: Singles, lag: int, start: int, stop: int) -> float:
    """The sum, from `start` to `stop`, of each frame times that `lag` later."""
    products = simd.splat(0.0)
    for first in range(start, stop, LANES):
        products += simd.load(band, first) * simd.load(band, first + lag)
    return float(simd.total(products))


@single_kernel
def _moments(band: Singles, size: float, out: Singles, at: int) -> None:
    """The mean magnitude, the kurtosis and the skew, in units of `size`."""
    sizes = cubes = fourths = simd.splat(0.0)
    for first in range(0, WINDOW, LANES):
        values = simd.load(band, first) * simd.splat(1 / size)
        squares = values * values
        sizes += simd.magnitude(values)
        cubes += squares * values
        fourths += squares * squares
    out[at] = simd.total(sizes) / WINDOW
    out[at + 1] = log(1 + simd.total(fourths) / WINDOW)
    out[at + 2] = math.sqrt(abs(simd.total(cubes)) / WINDOW)


@single_kernel
def _peak(values: Singles, start: int, count: int) -> float:
    """The largest magnitude."""
    zero = largest = simd.splat(0.0)
    for first in range(start, start + count, LANES):
        largest = simd.larger(largest, simd.magnitude(simd.load(values, first)))
    return abs(float(simd.least(zero - largest)))


@single_kernel
def _count(band: Singles, low: float, high: float, out: Singles, at: int) -> None:
    """The shares of frames below `low`, above `high`, and across zero from the next."""
    resting = active = crossings = zero = simd.splat(0.0)
    for first in range(0, WINDOW, LANES):
        values = simd.load(band, first)
        sizes, products = simd.magnitude(values), values * simd.load(band, first + 1)
        resting += simd.is_less(sizes, simd.splat(low))
        active += simd.is_less(simd.splat(high), sizes)
        crossings += simd.is_less(products, zero)
    out[at], out[at + 1] = simd.total(resting) / WINDOW, simd.total(active) / WINDOW
    out[at + 2] = simd.total(crossings) / WINDOW


@single_kernel
def _correlate(band: Singles, products: Singles) -> None:
    near = middle = far = simd.splat(0.0)
    for index in range(WINDOW):
        value = simd.splat(band[index])
        near += value * simd.load(band, index)
        middle += value * simd.load(band, index + LANES)
        far += value * simd.load(band, index + 2 * LANES)
    simd.store(products, 0, near)
    simd.store(products, LANES, middle)
    simd.store(products, 2 * LANES, far)
    products[LAGS] = _product(band, LAGS, 0, WINDOW - LAGS)


@single_kernel
def _correlate_slope(trace: Singles, slope: Singles, products: Singles) -> None:
    """Turn the trace's autocorrelation into its slope's, at a tenth of the cost of summing that.

    It is the second difference, less what the steps at the window's two ends add to it.
    """
    before, last = trace[HOP - 1], trace[KEPT - 1]
    shorter, products[0] = products[0], _product(slope, 0, 0, WINDOW)
    for lag in range(1, LAGS):
        bend = (products[lag] - shorter) + (products[lag] - products[lag + 1])
        ends = before * slope[lag] - last * slope[WINDOW - lag]
        shorter, products[lag] = products[lag], bend - ends


@single_kernel
def _repeats(products: Singles, out: Singles, at: int) -> None:
    """The deepest trough of the autocorrelation, its highest later peak, and their lags."""
    trough, lowest = 1, products[1]
    for lag in range(2, LAGS // 2):
        trough, lowest = lag if products[lag] < lowest else trough, min(lowest, products[lag])
    crest, highest = trough + 1, products[trough + 1]
    for lag in range(trough + 2, LAGS):
        crest, highest = lag if products[lag] > highest else crest, max(highest, products[lag])
    power = products[0] + TINY * TINY
    out[at], out[at + 1] = lowest / power, log(float(trough))
    out[at + 2], out[at + 3] = highest / power, log(float(crest))


@single_kernel
def _against_past(waveform: Waveform, size: float, peak: float) -> None:
    seen = waveform.frames // HOP - HOPS_A_WINDOW
    if seen <= 0:
        waveform.usual_size, waveform.usual_peak = size, peak
    size_change = min(max(size - waveform.usual_size, -3.0), 3.0)
    peak_change = min(max(peak - waveform.usual_peak, -3.0), 3.0)
    # Beats that return after a flat trace are a vast rise, which says nothing of their rhythm.
    waveform.inputs[FEATURES - 3] = min(size_change, 1.0)
    waveform.inputs[FEATURES - 2] = min(peak_change, 1.0)
    weight = 1 / min(max(seen, 1), MEMORY_HOPS)
    waveform.usual_size += weight * size_change
    waveform.usual_peak += weight * peak_change
