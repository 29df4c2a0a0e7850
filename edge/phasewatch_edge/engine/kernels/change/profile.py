"""Keeps the latest frames, and measures their level, size and pattern when asked."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.profile import (
    COARSE,
    EVENNESS,
    FEATURES,
    FINE,
    LEVEL,
    SIZE,
    STRIDE,
    Profile,
)

# In the baseline's deviations. Anything smaller is flat, and has no pattern.
FAINTEST = 0.01
# Hysteresis: a signal enters a state within this share of its bands, and leaves it at their edge.
ENTRY = 0.8


@kernel
def take(profile: Profile, frame: Floats) -> None:
    place = profile.seen & (profile.length - 1)
    for channel in range(len(frame)):
        profile.history[channel * profile.length + place] = frame[channel]
    profile.seen += 1


@kernel
def measure(profile: Profile, span: int) -> None:
    for channel in range(len(profile.features) // FEATURES):
        _measure_channel(profile, channel, span)


@kernel
def furthest(profile: Profile, lows: Floats, highs: Floats, first: int, lenient: bool) -> float:
    """The largest distance of a feature from the middle of its band, where 1 is the edge.

    A feature that is NaN counts as 1, or as 0 if `lenient`.
    """
    most = 0.0
    for place in range(len(profile.features)):
        low, high = lows[first + place], highs[first + place]
        excess = abs(2.0 * profile.features[place] - low - high) / (high - low)
        most = max(most, (0.0 if lenient else 1.0) if math.isnan(excess) else excess)
    return most


@kernel
def _measure_channel(profile: Profile, channel: int, span: int) -> None:
    """Uses the steps whose value is known, as are those one step and `STRIDE` steps before."""
    first, mask = channel * profile.length, profile.length - 1
    count = total = square = fine = coarse = path = 0.0
    for time in range(profile.seen - span, profile.seen):
        value = profile.history[first + (time & mask)]
        move = value - profile.history[first + ((time - 1) & mask)]
        stride = value - profile.history[first + ((time - STRIDE) & mask)]
        if not math.isnan(move + stride):
            count += 1.0
            total += value
            square += value * value
            fine += move * move
            coarse += stride * stride
            path += abs(move)
    count = count if 3 * count >= span else math.nan
    mean, place = total / count, channel * FEATURES
    size = _log_size(square / count - mean * mean)
    profile.features[place + LEVEL] = mean
    profile.features[place + SIZE] = size
    profile.features[place + FINE] = _log_size(fine / count) - size
    profile.features[place + COARSE] = _log_size(coarse / count) - size
    profile.features[place + EVENNESS] = _log_size((path / count) ** 2) - _log_size(fine / count)


@kernel
def _log_size(square: float) -> float:
    # Rounding can leave a variance just under 0.
    return 0.5 * math.log(abs(square) + FAINTEST**2)
