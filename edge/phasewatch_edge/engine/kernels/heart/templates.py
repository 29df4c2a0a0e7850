"""Keeps templates of a lead's recent beat morphologies, and correlates candidates with them."""

import math

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.finder import (
    RING,
    SHIFTS,
    SLOPE_BEFORE,
    SLOPE_POINTS,
    TEMPLATES,
    WAVE_BEFORE,
    WAVE_POINTS,
    WAVE_SPAN,
    WAVE_STEP,
    Finder,
    Template,
)

SAME_KIND = 0.82
FADING = 1 - 1 / 48  # For each beat, not with time, so that a pause erases no template.
PACE = 1 / 8
SIZE_PACE = 1 / 4
TINY = 1e-12

assert SHIFTS == LANES, "_fit tries every shift at once"


@single_kernel
def compare(finder: Finder, time: int, height: float) -> int:
    """Fit the candidate to every template, and give the place of the nearest."""
    first = time - SLOPE_BEFORE - SHIFTS // 2
    for index in range(SLOPE_POINTS + SHIFTS):
        # Adding and taking away 1 rounds off what would become slow subnormal numbers.
        finder.slopes[index] = finder.slope[(first + index) & (RING - 1)] * (1 / height) + 1.0 - 1.0
    powers = simd.splat(TINY)
    for index in range(SLOPE_POINTS):
        slopes = simd.load(finder.slopes, index)
        powers += slopes * slopes
    simd.store(finder.powers, 0, powers)
    _take_waves(finder, time)
    _fit(finder, finder.previous)
    nearest = 0
    for place in range(TEMPLATES):
        _fit(finder, finder.templates[place])
        if fit(finder.templates[place]) > fit(finder.templates[nearest]):
            nearest = place
    return nearest


@single_kernel
def fit(template: Template) -> float:
    return 0.5 * (template.slope_fit + template.wave_fit)


@single_kernel
def learn(finder: Finder, nearest: int, time: int, height: float, worth: float) -> None:
    """Update the templates with a beat. `worth`, up to 1, is the weight that it adds to its own."""
    interval = min((time - finder.last_beat) / finder.usual_interval, 2.5)
    before = finder.templates[finder.latest]
    before.lead_out += max(1 / (1 + before.weight), PACE) * (interval - before.lead_out)
    is_new = fit(finder.templates[nearest]) < SAME_KIND
    finder.latest = _least_used(finder) if is_new else nearest
    template = finder.templates[finder.latest]
    if is_new:
        template.weight, template.shift, template.lead_out = 0.0, 0, 1.0
    template.lead_in += max(1 / (1 + template.weight), PACE) * (interval - template.lead_in)
    _blend(finder, template, height)
    template.weight += worth
    finder.previous.shift = 0
    _blend(finder, finder.previous, height)
    for place in range(TEMPLATES):
        if not (finder.in_run and place == finder.usual):
            finder.templates[place].weight *= FADING
    for place in range(0 if finder.in_run else TEMPLATES):
        if finder.templates[place].weight > finder.templates[finder.usual].weight:
            finder.usual = place


@single_kernel
def _fit(finder: Finder, template: Template) -> None:
    template.slope_fit = template.wave_fit = 0.0
    if template.height == 0.0:
        return
    products = simd.splat(0.0)
    for index in range(SLOPE_POINTS):
        slopes = simd.load(finder.slopes, index)
        products += simd.splat(template.slope[index]) * slopes
    simd.store(finder.products, 0, products)
    best = -1.0
    for shift in range(SHIFTS):
        square = finder.products[shift] * abs(finder.products[shift]) / finder.powers[shift]
        if square > best:
            best, template.shift = square, shift - SHIFTS // 2
    template.slope_fit = math.sqrt(max(best, 0.0))
    _take_wave(finder, template.shift)
    for index in range(WAVE_POINTS):
        template.wave_fit += template.wave[index] * finder.wave[index]


@single_kernel
def _take_waves(finder: Finder, time: int) -> None:
    first, waves, factor = time - WAVE_BEFORE - SHIFTS // 2, finder.waves, 1 / finder.swing
    for index in range(WAVE_SPAN + WAVE_STEP - 1):
        waves[index] = finder.trace[(first + index) & (RING - 1)] * factor + 1.0 - 1.0
    for start in range(0, WAVE_SPAN, LANES):
        sums = simd.load(waves, start)
        for frame in range(1, WAVE_STEP):
            sums += simd.load(waves, start + frame)
        simd.store(waves, start, sums)


@single_kernel
def _take_wave(finder: Finder, shift: int) -> None:
    mean = 0.0
    for index in range(WAVE_POINTS):
        finder.wave[index] = finder.waves[SHIFTS // 2 + shift + index * WAVE_STEP]
        mean += finder.wave[index]
    for index in range(WAVE_POINTS):
        finder.wave[index] -= mean / WAVE_POINTS
    _normalise(finder.wave)


@single_kernel
def _least_used(finder: Finder) -> int:
    least = (finder.usual + 1) % TEMPLATES
    for place in range(TEMPLATES):
        if finder.templates[place].weight < finder.templates[least].weight:
            least = place
    return least


@single_kernel
def _blend(finder: Finder, template: Template, height: float) -> None:
    """A template of no weight takes the candidate as it is."""
    pace = max(1 / (1 + template.weight), PACE)
    first = template.shift + SHIFTS // 2
    share = pace / math.sqrt(finder.powers[first])
    for index in range(SLOPE_POINTS):
        kept = (1 - pace) * template.slope[index]
        template.slope[index] = kept + share * finder.slopes[first + index] + 1.0 - 1.0
    _normalise(template.slope)
    _take_wave(finder, template.shift)
    for index in range(WAVE_POINTS):
        kept = (1 - pace) * template.wave[index]
        template.wave[index] = kept + pace * finder.wave[index] + 1.0 - 1.0
    _normalise(template.wave)
    template.sharpness += pace * (finder.sharpness - template.sharpness)
    if template.weight == 0.0:
        template.height, template.swing = height, finder.swing
    # By a bounded factor, so that one artefact in the shape of a beat moves them little.
    template.height += SIZE_PACE * min(height - template.height, template.height)
    template.swing += SIZE_PACE * min(finder.swing - template.swing, template.swing)


@single_kernel
def _normalise(values: Singles) -> None:
    power = TINY
    for index in range(len(values)):
        power += values[index] * values[index]
    factor = 1 / math.sqrt(power)
    for index in range(len(values)):
        values[index] *= factor
