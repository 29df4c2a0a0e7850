"""The shape and threshold of one control chart, from its statistic on held-out baseline."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from phasewatch.arrays import Reals
from phasewatch.training.detectors import Watch
from phasewatch.training.folds import FOLDS

Chart = dict[str, Any]

_PAPER_QUANTILE = 0.95
_PAPER_MULTIPLIER = 2.0
_TAIL_PEAKS = 8
_EXTREME = 0.99
# Full evidence is taken to come by chance at least once in this many independent values.
_CHANCE_ODDS = 20
_PAST_HIGHEST = 1.05


@dataclass(frozen=True)
class Tail:
    """Of one held-out run of a chart: `count` peaks passed `base`, by `scale` on average."""

    base: float
    scale: float
    count: int

    def level(self, runs: float, caution: float) -> float:
        """What the chart passes once in so many runs. `caution` adds standard errors of scale."""
        scale = self.scale * (1 + caution / math.sqrt(self.count))
        return self.base + scale * math.log(max(self.count * runs, 1))


def paper_chart(values: Reals, smoothing: float) -> Chart:
    cut = float(np.quantile(values, _PAPER_QUANTILE))
    return {"low": cut, "high": cut, "keep": 1 - 1 / smoothing, "drain": 0.0}


def paper_threshold(run: Reals, smoothing: float) -> float:
    """Kept within what a share can reach, and above what one surprising step gives."""
    level = _PAPER_MULTIPLIER * float(np.quantile(run, _PAPER_QUANTILE))
    return float(np.clip(level, 1, 0.95 * smoothing))


def shaped_chart(watch: Watch, values: Reals) -> Chart:
    # One artefact would set a CUSUM's extreme quantile, so that is taken from a typical block.
    parts = FOLDS if watch.high > _EXTREME and not watch.is_plain else 1
    blocks = np.array_split(values, min(parts, len(values)))
    quantiles = [np.quantile(block, [watch.low, watch.high]) for block in blocks]
    low, high = map(float, np.median(quantiles, axis=0))
    low = max(low, watch.lowest)
    width = max(high - low, watch.least_width * abs(low), 1e-9)
    if watch.is_plain:
        width = max(width, 1.0) if watch.chances else width
        # So wide that the evidence is the statistic itself, on another scale.
        return {"low": low, "high": low + 1e6 * width, "keep": 0.0, "drain": 0.0}
    width *= watch.stretch
    mean = float(np.clip((values - low) / width, 0, 1).mean())
    drain = min(mean + watch.slack * (1 - mean) / watch.stretch, 0.99)
    return {"low": low, "high": low + width, "keep": 1.0, "drain": drain, "usual": mean}


def fit_tail(run: Reals, expected: float) -> Tail:
    """`expected` is how many false alarms the run may hold.

    A chart starts afresh whenever it touches 0, so the peaks between are close to independent
    however the samples depend on one another, and their tail is close to exponential.
    """
    peaks = np.maximum.reduceat(run, np.union1d([0], np.flatnonzero(run == 0)))
    peaks = np.append(np.sort(peaks[peaks > 0])[::-1], 0.0)
    count = min(len(peaks) - 1, max(_TAIL_PEAKS, math.ceil(3 * expected)))
    if count == 0:
        return Tail(0.0, 1e-6, 1)
    return Tail(float(peaks[count]), max(float(np.mean(peaks[:count] - peaks[count])), 1e-9), count)


def chance_run(watch: Watch, chart: Chart, values: Reals, runs: float) -> float:
    """How many values in a row chance could fill with evidence, in so many runs like this one.

    A short baseline may show no long run of evidence at all, and its tail then says too little.
    """
    adding = values > chart["low"] + chart["drain"] * (chart["high"] - chart["low"])
    edges = np.flatnonzero(np.diff(np.concatenate([[0], adding, [0]])))
    bursts = edges[1::2] - edges[::2]
    span = max(watch.span, float((bursts**2).sum() / max(bursts.sum(), 1)))
    return span * math.log(max(runs * len(values) / span, 2), _CHANCE_ODDS)


def gaussian_level(watch: Watch, values: Reals, runs: float) -> float:
    """What a statistic in deviations passes once in so many runs, if that is past all it did."""
    chances = max(watch.chances * len(values) * runs, 2.0)
    return watch.margin * max(-float(ndtri(0.5 / chances)), _PAST_HIGHEST * float(values.max()))
