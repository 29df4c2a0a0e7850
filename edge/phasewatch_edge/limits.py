"""The sizes and rates past which input is refused."""

import math

from phasewatch_edge.errors import InputError

MAX_CHANNELS = 512
MIN_RATE = 1e-9
MAX_RATE = 1e6


def check_rate(rate: float) -> float:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"a rate of {rate:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:.0f} Hz; "
            "give the samples per second"
        )
    return float(rate)


def patience_seconds(rate: float) -> float:
    """How long a monitor may be blind before it says so: 3 s, or 3 samples if that is longer."""
    return max(3.0, 3.0 / rate)


def patience_samples(rate: float) -> int:
    """The same in samples, with rounding error kept from adding one."""
    return math.ceil(patience_seconds(rate) * rate - 1e-9)
