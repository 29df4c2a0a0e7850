"""Measures whether one wave keeps coming at one distance before a lead's normal beats."""

import math

from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.atria import P_POINTS, PWave
from phasewatch_edge.engine.state.heart.finder import RING, Finder, Finding

BEFORE = 32  # Frames from the start of the stretch to the beat.
SHAPE_PACE, COHERENCE_PACE = 1 / 12, 0.4
TINY = 1e-9


@single_kernel
def take_beat(wave: PWave, finder: Finder, finding: Finding) -> None:
    mean = 0.0
    for index in range(P_POINTS):
        slope = finder.slope[(finding.time - BEFORE + index) & (RING - 1)]
        wave.newest[index] = slope / finding.height
        mean += wave.newest[index] / P_POINTS
    power, usual_power, product = TINY, TINY, 0.0
    for index in range(P_POINTS):
        value, usual = wave.newest[index] - mean, wave.usual[index]
        power, usual_power = power + value * value, usual_power + usual * usual
        product += value * usual
    wave.coherence += COHERENCE_PACE * (product / math.sqrt(power * usual_power) - wave.coherence)
    # Each stretch has unit norm, so that one artefact moves the usual wave little.
    factor = 1 / math.sqrt(power)
    for index in range(P_POINTS):
        wave.usual[index] += SHAPE_PACE * ((wave.newest[index] - mean) * factor - wave.usual[index])
