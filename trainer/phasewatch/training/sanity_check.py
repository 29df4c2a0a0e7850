"""Tests a new model, to warn if it cannot alarm or cannot stop alarming."""

import math

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.scanning.episodes import episodes
from phasewatch.scanning.tracing import Tracer
from phasewatch_edge import Alarm, Model
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.runner import Runner

# In working steps: the end of the baseline that is played, and the noise that follows it.
_CALM_STEPS = 4000
_NOISY_STEPS = 1000
_BLOCK_STEPS = 200
_LOUDNESS = 10
_REMEDIES = {
    "changed": "choose a steadier or longer --baseline, or other --detectors",
    "no_data": "choose a --baseline with fewer gaps, or other --detectors",
    "lead_off": "choose another --baseline or --channel",
}


def sanity_check(model: Model, baseline: Reals, least_seconds: float) -> list[str]:
    """Warnings from running the model on its own baseline, and then on loud noise.

    The noise lasts at least `least_seconds`.
    """
    tracer, rate = Tracer(Runner(model)), model.signal.rate
    stride = rate / model.content["front_end"]["rate"]
    calm = baseline[-math.ceil(_CALM_STEPS * stride) :]
    alarms, seconds = tracer.trace(calm).alarms, len(calm) / rate
    remarks = [
        f"the model keeps {condition} raised on its own baseline; {remedy}"
        for condition, remedy in _REMEDIES.items()
        if _share_raised(alarms, condition, seconds) > 0.5
    ]
    blocks = math.ceil(max(_NOISY_STEPS, least_seconds * rate / stride) / _BLOCK_STEPS)
    if insensitive := _insensitive_channels(tracer, baseline, stride, blocks):
        names = ", ".join(repr(model.signal.channels[channel].name) for channel in insensitive)
        remarks.append(
            f"the model is slow or unable to raise changed on {names}: it let "
            f"{duration(blocks * _BLOCK_STEPS * stride / rate)} of noise {_LOUDNESS} times the "
            "signal's size pass; choose a longer --baseline with no trend or glitch, "
            "other --detectors, or milder settings"
        )
    return remarks


def _share_raised(alarms: list[Alarm], condition: str, seconds: float) -> float:
    return sum(end - start for start, end in episodes(alarms, [condition], seconds)) / seconds


def _insensitive_channels(tracer: Tracer, baseline: Reals, stride: float, blocks: int) -> list[int]:
    sample = baseline[:: max(len(baseline) // 100_000, 1)]
    # Quantiles, because one glitch would make a deviation as large as itself.
    low, middle, high = np.nanquantile(sample, [0.025, 0.5, 0.975], axis=0, method="nearest")
    size = np.where(high > low, (high - low) / 4, np.nanstd(sample, axis=0))
    size = np.where(np.nanmin(sample, 0) < np.nanmax(sample, 0), size, 1 + np.abs(middle))
    # Rate conversion averages white noise away, by the root of the stride.
    deviation = _LOUDNESS * size * math.sqrt(stride)
    random, shape = np.random.default_rng(0), (math.ceil(_BLOCK_STEPS * stride), len(size))
    units = tracer.runner.model.content["detectors"]
    insensitive = set(range(len(size)))
    for _ in range(blocks):
        scores = tracer.trace(random.normal(middle, deviation, shape)).scores
        for unit in np.flatnonzero((scores > 1).any(axis=0)):
            insensitive -= set(units[unit]["channels"])
        if not insensitive:
            break
    return sorted(insensitive)
