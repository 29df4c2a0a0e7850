"""Features of the newest two seconds of an ECG. docs/rhythm.md lists them."""

import math

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.support import kernel, summing_kernel
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.waveform import (
    BANDS,
    FEATURES,
    HOP,
    HOPS_A_WINDOW,
    LAGS,
    LEAD_IN,
    REPEAT_FEATURES,
    RING,
    SHAPE_FEATURES,
    WINDOW,
    Waveform,
)

WHOLE, SLOPE, QRS, FIBRILLATION = range(BANDS)
TINY = 1e-9
QUARTER = WINDOW // 4
MEMORY_HOPS = 80
FAR_QUIETER = math.log(0.5)

assert LAGS == 3 * LANES, "_correlate sums three groups of lags"
assert QUARTER % LANES == 0, "_peak takes whole lanes"


@kernel
def take(waveform: Waveform, value: float) -> None:
    waveform.ring[waveform.frames & (RING - 1)] = value
    waveform.frames += 1


@kernel
def describe(waveform: Waveform, resolution: float) -> None:
    """Fill `inputs`. `resolution` is the smallest step that the source has lately taken."""
    features, scale = waveform.inputs, _scale(waveform)
    whole = qrs_peak = 0.0
    for band in range(BANDS):
        _fill_band(waveform.scaled, band, waveform.band)
        size, peak = _shape(waveform.band, features, band * SHAPE_FEATURES)
        # The whole trace's size is relative to its peak, and each band's to the whole trace's.
        features[band * SHAPE_FEATURES] = size - whole
        if band == WHOLE:
            whole = size
        if band == QRS:
            qrs_peak = peak
        if band <= SLOPE:
            _correlate(waveform.band, waveform.products)
            _repeats(waveform.products, features, BANDS * SHAPE_FEATURES + band * REPEAT_FEATURES)
    _against_past(waveform, whole + math.log(scale), math.log((qrs_peak + TINY) * scale))
    # Quantisation noise can have the shape of a beat. Only its size in ADC steps tells them apart.
    features[FEATURES - 1] = min(scale / resolution, 8.0)
    start = waveform.frames // HOP % HOPS_A_WINDOW * FEATURES
    for index in range(FEATURES):
        features[FEATURES + index] = waveform.history[start + index]
        waveform.history[start + index] = features[index]


@kernel
def forget_loudness(waveform: Waveform) -> None:
    """Reset the usual size if the present beats are far smaller: it was artefact or old gain."""
    if max(waveform.inputs[FEATURES - 3], waveform.inputs[FEATURES - 2]) < FAR_QUIETER:
        waveform.usual_size += waveform.inputs[FEATURES - 3]
        waveform.usual_peak += waveform.inputs[FEATURES - 2]


@kernel
def _scale(waveform: Waveform) -> float:
    first, peak = waveform.frames - LEAD_IN - WINDOW, 1e-60
    for index in range(LEAD_IN + WINDOW):
        peak = max(peak, abs(waveform.ring[(first + index) & (RING - 1)]))
    factor = 1 / peak
    for index in range(LEAD_IN + WINDOW):
        # Adding and taking away 1 rounds off what would become slow subnormal numbers.
        waveform.scaled[index] = waveform.ring[(first + index) & (RING - 1)] * factor + 1.0 - 1.0
    return peak


@kernel
def _fill_band(trace: Singles, band: int, out: Singles) -> None:
    for index in range(WINDOW):
        now = index + LEAD_IN
        if band == WHOLE:
            out[index] = trace[now]
        elif band == SLOPE:
            out[index] = trace[now] - trace[now - 1]
        elif band == QRS:
            out[index] = (trace[now] - trace[now - 2]) - (trace[now - 2] - trace[now - 4])
        else:
            newer = trace[now] + trace[now - 1] + trace[now - 2]
            out[index] = newer - (trace[now - 5] + trace[now - 6] + trace[now - 7])


@kernel
def _shape(band: Singles, out: Singles, at: int) -> tuple[float, float]:
    """Fill the eight places after `at`. Gives the logarithm of the RMS, and the peak."""
    total, older_squares, cubes, fourths = _sums(band, 0)
    newer = _sums(band, WINDOW // 2)
    total, squares = total + newer[0], older_squares + newer[1]
    cubes, fourths = cubes + newer[2], fourths + newer[3]
    peak, lowest_peak = 0.0, math.inf
    for start in range(0, WINDOW, QUARTER):
        local_peak = _peak(band, start)
        peak, lowest_peak = max(peak, local_peak), min(lowest_peak, local_peak)
    power = squares / WINDOW + TINY * TINY
    size = math.sqrt(power)
    out[at + 1] = total / WINDOW / size
    out[at + 2] = math.log(1 + fourths / WINDOW / (power * power))
    out[at + 3] = math.sqrt(abs(cubes) / WINDOW / (power * size))
    out[at + 4] = math.sqrt(lowest_peak / (peak + TINY))
    out[at + 5] = older_squares / WINDOW / power
    _count(band, 0.25 * size, 0.35 * peak, out, at + 6)
    return math.log(size), peak


@summing_kernel
def _sums(band: Singles, start: int) -> tuple[float, float, float, float]:
    """The sums of magnitudes, squares, cubes and fourth powers over half a window."""
    total = squares = cubes = fourths = 0.0
    for index in range(WINDOW // 2):
        value = band[start + index] * 1.0
        square = value * value
        total += abs(value)
        squares += square
        cubes += square * value
        fourths += square * square
    return total, squares, cubes, fourths


@kernel
def _peak(band: Singles, start: int) -> float:
    """The largest magnitude in a quarter of a window."""
    zero = negated = simd.splat(0.0)
    for index in range(start, start + QUARTER, LANES):
        values = simd.load(band, index)
        negated = simd.smaller(negated, simd.smaller(values, simd.subtract(zero, values)))
    return abs(float(simd.least(negated)))


@kernel
def _count(band: Singles, low: float, high: float, out: Singles, at: int) -> None:
    """The shares of frames below `low`, above `high`, and across zero from the next."""
    resting = active = crossings = 0
    zero = simd.splat(0.0)
    for index in range(0, WINDOW, LANES):
        values = simd.load(band, index)
        sizes = simd.larger(values, simd.subtract(zero, values))
        resting += simd.count_less(sizes, simd.splat(low))
        active += simd.count_less(simd.splat(high), sizes)
        crossings += simd.count_less(simd.multiply(values, simd.load(band, index + 1)), zero)
    out[at], out[at + 1], out[at + 2] = resting / WINDOW, active / WINDOW, crossings / WINDOW


@kernel
def _correlate(band: Singles, products: Singles) -> None:
    near = middle = far = simd.splat(0.0)
    for index in range(WINDOW):
        value = simd.splat(band[index])
        near = simd.add(near, simd.multiply(value, simd.load(band, index)))
        middle = simd.add(middle, simd.multiply(value, simd.load(band, index + LANES)))
        far = simd.add(far, simd.multiply(value, simd.load(band, index + 2 * LANES)))
    simd.store(products, 0, near)
    simd.store(products, LANES, middle)
    simd.store(products, 2 * LANES, far)


@kernel
def _repeats(products: Singles, out: Singles, at: int) -> None:
    """The deepest trough of the autocorrelation, its highest later peak, and their lags."""
    trough = 1
    for lag in range(2, LAGS // 2):
        if products[lag] < products[trough]:
            trough = lag
    crest = trough + 1
    for lag in range(trough + 2, LAGS):
        if products[lag] > products[crest]:
            crest = lag
    power = products[0] + TINY * TINY
    out[at], out[at + 1] = products[trough] / power, math.log(trough)
    out[at + 2], out[at + 3] = products[crest] / power, math.log(crest)


@kernel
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
