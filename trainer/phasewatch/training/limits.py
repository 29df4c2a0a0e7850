"""The limits of one statistic, from how far it moved on held-out baseline over each span."""

import math
from typing import Any

import numpy as np
from scipy.signal import lfilter

from phasewatch.arrays import Reals
from phasewatch.training.detectors import SizeWatch
from phasewatch.training.wander import independent_levels
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.engine.state.change.limits import LONGEST_SPAN, MAX_SPANS

_SPAN_RATIO = 4
_BLOCKS = 8
# With n independent values, a margin grows by this over n. Among many channels, one is sure to
# do what a short baseline did not show, so it grows by more for each e-fold of them.
_UNCERTAINTY, _UNCERTAINTY_OF_CHANNELS = 20.0, 45.0
_PAST_HIGHEST = 1.2
# A longer span needs this many independent values, has a wider margin, and lets pass any shift
# under so many deviations of the statistic.
_FEWEST_INDEPENDENT, _LASTING_MARGIN, _LEAST_DEVIATIONS = 20, 1.5, 4.2


def fit_limit(
    watch: SizeWatch, values: Reals, *, channels: int, caution: float, brief: int
) -> dict[str, Any]:
    """`caution` scales every margin. An excess for no more than `brief` values is to pass."""
    signed = values if watch.side == "above" else -values
    usual = float(np.median(signed))
    uncertainty = _UNCERTAINTY + _UNCERTAINTY_OF_CHANNELS * math.log(channels)
    least = max(watch.least, watch.least_share * abs(usual), _LEAST_DEVIATIONS * signed.std())
    means, spans, sizes = signed - usual, list[int](), list[float]()
    for span in _spans(watch):
        means = lfilter([1 / span], [1, 1 / span - 1], means)
        room = len(means) / (watch.window + 2 * (span - 1))
        independent = min(independent_levels(means), room, watch.levels)
        if spans and independent < _FEWEST_INDEPENDENT:
            break
        margin = watch.margin * (_LASTING_MARGIN if spans else 1)
        margin += uncertainty / max(independent - 2, 1)
        size = max(_reach(means, caution * min(margin, watch.most_margin)), caution * least)
        spans, sizes = [*spans, span], [*sizes, min(float(size), LARGEST)]
    limit = {"statistic": watch.statistic, "side": watch.side, "usual": usual}
    brief = max(brief, watch.brief)
    glitch = {"glitch": {"size": LARGEST, "steps": brief + round(watch.window)}} if brief else {}
    return limit | {"spans": spans, "sizes": sizes} | glitch


def _spans(watch: SizeWatch) -> list[int]:
    first = max(round(watch.window), _SPAN_RATIO)
    longer = (first * _SPAN_RATIO**power for power in range(MAX_SPANS - 1) if watch.is_lasting)
    return [1, *(span for span in longer if span <= LONGEST_SPAN)]


def _reach(means: Reals, margin: float) -> float:
    """Uses the two highest blocks, so that one odd moment does not dull the limit."""
    peaks = [max(block.max(), 0.0) for block in np.array_split(means, min(_BLOCKS, len(means)))]
    second, highest = sorted(peaks)[-2:]
    return float(max(margin * math.sqrt(second * highest), _PAST_HIGHEST * highest))
