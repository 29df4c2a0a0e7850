"""How each channel differs from what is normal: in level, in size or in pattern."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from phasewatch_edge.engine.state.change.profile import EVENNESS, FEATURES, FINE, LEVEL, SIZE, Bands

# A level or a size that has gone less of the way to the edge of its band explains no alarm.
_TELLING = 0.7
# For the frames before an outlier: how many are examined, the largest RMS that counts as calm, in
# deviations, and the least ratio of mean to RMS that shows them to be part of a step.
_BEFORE_OUTLIER, _CALM, _ONE_SIDED = 7, 1.8, 0.4


class Departure(NamedTuple):
    how: str
    extent: float  # 1 is the edge of what is normal.


def departures(
    features_over: Callable[[int], list[float]],
    baseline: Sequence[Bands],
    learned: Sequence[Bands],
    drifts: Sequence[tuple[float, float]],
    *,
    has_level: bool,
) -> list[Departure]:
    """Each channel's departure from the drift-corrected baseline, or a nearer learned state."""
    rows = [_excesses(one, _corrected(features_over(one.span), drifts)) for one in baseline]
    features, least = features_over(baseline[0].span), _outside(rows[0])
    for bands in learned:
        row = _excesses(bands, features)
        if _outside(row) < least:
            rows, least = [row], _outside(row)
    furthest = [max(column, key=abs) for column in zip(*rows, strict=True)]
    if not has_level:
        furthest[LEVEL::FEATURES] = [0.0] * len(drifts)
    return [
        _named(furthest[first : first + FEATURES]) for first in range(0, len(furthest), FEATURES)
    ]


def with_outliers(
    found: Sequence[Departure],
    features_over: Callable[[int], list[float]],
    outliers: dict[int, float],
) -> list[Departure]:
    """Call an outlier a change of level, unless swings led up to it.

    The features alone would call it a change of size, which one outlier moves more.
    """
    found, count = list(found), _BEFORE_OUTLIER + 1
    features = features_over(count)
    for channel, value in outliers.items():
        mean = features[channel * FEATURES + LEVEL]
        size = math.exp(features[channel * FEATURES + SIZE])
        level = (count * mean - value) / _BEFORE_OUTLIER
        swing = math.sqrt(max(count * (mean**2 + size**2) - value**2, 0.0) / _BEFORE_OUTLIER)
        if not swing > max(_CALM, level * math.copysign(1 / _ONE_SIDED, value)):
            found[channel] = found[channel]._replace(how="level up" if value > 0 else "level down")
    return found


def _corrected(features: list[float], drifts: Sequence[tuple[float, float]]) -> list[float]:
    for first, (offset, factor) in zip(range(0, len(features), FEATURES), drifts, strict=True):
        features[first + LEVEL] = (features[first + LEVEL] - offset) * factor
        features[first + SIZE] += math.log(factor)
    return features


def _excesses(bands: Bands, features: list[float]) -> list[float]:
    """Level and size mimic each other: growth shakes the mean, and a step adds to the deviation.

    A step adds little to the mean move, which tells the two apart.
    """
    row = bands.excesses(features)
    for first in range(0, len(row), FEATURES):
        level, size, fine, evenness = (
            features[at] - (bands.lows[at] + bands.highs[at]) / 2 if bands.is_known(at) else 0.0
            for at in (first + LEVEL, first + SIZE, first + FINE, first + EVENNESS)
        )
        growth = min(size, size + fine + evenness)
        growth -= (bands.highs[first + SIZE] - bands.lows[first + SIZE]) / 4
        if growth > 0:
            row[first + LEVEL] *= math.exp(-growth)
        elif row[first + SIZE] > abs(row[first + LEVEL]) and (
            abs(level) > math.exp(features[first + SIZE]) / 2
        ):
            row[first + LEVEL] = math.copysign(row[first + SIZE], level)
    return row


def _outside(excesses: list[float]) -> float:
    return sum(math.log(max(abs(excess), 1.0)) for excess in excesses)


def _named(excesses: list[float]) -> Departure:
    level, size, *shape = excesses
    extent = max(map(abs, excesses))
    if abs(level) >= max(_TELLING, min(abs(size), 1.0)):
        return Departure("level up" if level > 0 else "level down", extent)
    if abs(size) >= max(_TELLING, max(map(abs, shape)) / 2):
        return Departure("size up" if size > 0 else "size down", extent)
    return Departure("pattern", extent)
