"""The sizes and rates past which input is refused."""

import math

from phasewatch_edge.errors import InputError

MAX_CHANNELS = 512
MIN_RATE = 1e-9
MAX_RATE = 1e6
SLOWEST_HEART, FASTEST_HEART = 15, 300

HeartRateLimits = tuple[float, float]


def check_rate(rate: float) -> float:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"a rate of {rate:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:.0f} Hz; "
            "give the samples per second"
        )
    return float(rate)


def check_heart_rate_limits(limits: HeartRateLimits) -> HeartRateLimits:
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        raise InputError(f"heart-rate limits are two numbers, not {limits!r:.40}") from None
    if not SLOWEST_HEART <= low < high <= FASTEST_HEART:
        raise InputError(
            f"cannot alarm under {low:g} and over {high:g} beats a minute; give a low limit "
            f"below the high one, both from {SLOWEST_HEART} to {FASTEST_HEART}"
        )
    return low, high


def timeout_seconds(rate: float) -> float:
    """How long a monitor may be blind before it says so: 3 s, or 3 samples if that is longer."""
    return max(3.0, 3.0 / rate)


def timeout_samples(rate: float) -> int:
    """The same in samples, with rounding error kept from adding one."""
    return math.ceil(timeout_seconds(rate) * rate - 1e-9)
