"""The QRS detector: each peak of a lead's envelope is a candidate, which a network classifies."""

from phasewatch_edge.engine.kernels.heart import candidate, network, templates
from phasewatch_edge.engine.kernels.single import FLOOR, exp, single_kernel
from phasewatch_edge.engine.kernels.support import stay_out_of_line
from phasewatch_edge.engine.state.heart.finder import (
    AHEAD,
    BEAT,
    ENVELOPE_DELAY,
    FINDINGS,
    RATE,
    REACH,
    REFRACTORY,
    RING,
    SPIKE,
    VENTRICULAR,
    Finder,
    Finding,
)
from phasewatch_edge.engine.state.heart.network import Layer

SMOOTHING = 0.3
FADING = 1 - 1 / (4 * RATE)
SMALLEST = 0.25  # In ADC steps. Anything smaller is the filters' own ringing.
SUREST = 12.0
LONGEST_INTERVAL = 3 * RATE


@single_kernel
def take(finder: Finder, layers: list[Layer], value: float, resolution: float) -> bool:
    """Add a frame, and say whether a candidate was judged. `newest` is then the finding."""
    now, trace = finder.frames, finder.trace
    finder.frames += 1
    trace[now & (RING - 1)] = value
    older = trace[(now - 3) & (RING - 1)] + trace[(now - 4) & (RING - 1)]
    slope = value + trace[(now - 1) & (RING - 1)] - older
    finder.slope[now & (RING - 1)] = slope
    finder.rising += SMOOTHING * (abs(slope) + FLOOR - finder.rising)
    before = finder.envelope[(now - 1) & (RING - 1)]
    envelope = before + SMOOTHING * (finder.rising - before)
    finder.envelope[now & (RING - 1)] = envelope
    finder.loudest = max(envelope, FADING * finder.loudest)
    if not _is_peak(finder, now - AHEAD, SMALLEST * resolution):
        return False
    finder.found += 1
    finding = newest(finder)
    finding.time = now - AHEAD - ENVELOPE_DELAY
    finding.height = finder.envelope[(now - AHEAD) & (RING - 1)]
    _judge(finder, layers, finding, resolution)
    return True


@single_kernel
def newest(finder: Finder) -> Finding:
    return finder.findings[finder.found & (FINDINGS - 1)]


@single_kernel
def chance(odds: float) -> float:
    return 1 / (1 + exp(-odds))


@single_kernel
def _is_peak(finder: Finder, frame: int, least: float) -> bool:
    height = finder.envelope[frame & (RING - 1)]
    for reach in range(1, REACH + 1):
        if finder.envelope[(frame - reach) & (RING - 1)] >= height:
            return False
        if finder.envelope[(frame + reach) & (RING - 1)] > height:
            return False
    return height > least


@single_kernel
def _judge(finder: Finder, layers: list[Layer], finding: Finding, resolution: float) -> None:
    stay_out_of_line()
    time, height = finding.time, finding.height
    candidate.describe_shape(finder, time, height, resolution)
    candidate.describe_surroundings(finder, time, height)
    nearest = templates.compare(finder, time, height)
    candidate.describe_likeness(finder, nearest, height)
    candidate.describe_timing(finder, nearest, time)
    odds = network.evaluate(layers, finder.inputs, -SUREST)
    finding.beat = min(odds[BEAT], SUREST)
    finding.ventricular = min(odds[VENTRICULAR], SUREST)
    finding.spike = min(odds[SPIKE], SUREST)
    finding.fit = templates.fit(finder.templates[finder.usual])
    finding.similarity = templates.fit(finder.previous)
    if finding.beat > 0.0 and time - finder.last_beat >= REFRACTORY:
        # Ventricular and uncertain beats add little weight, so they are slow to become usual.
        worth = (2 * chance(finding.beat) - 1) * (1 - 0.9 * chance(finding.ventricular))
        templates.learn(finder, nearest, time, height, worth)
        _time_beat(finder, finding)


@single_kernel
def _time_beat(finder: Finder, finding: Finding) -> None:
    finder.last_interval = min(float(finding.time - finder.last_beat), LONGEST_INTERVAL)
    error = finder.last_interval - finder.usual_interval
    finder.usual_interval += min(error, 0.5 * finder.usual_interval) / 6
    finder.last_beat, finder.last_fit = finding.time, finding.fit
