"""The waves that the synthetic patient is drawn from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Bell curves: seconds from the R peak, width in seconds, and height.
Bells = tuple[tuple[float, float, float], ...]


class Shape(NamedTuple):
    """A beat in mV. The T wave's times are for 60 beats a minute."""

    p_qrs: Bells
    t: Bells


# Each as the first lead sees it, and as the second does.
SINUS = (
    Shape(
        ((-0.17, 0.023, 0.13), (-0.028, 0.008, -0.11), (0.0, 0.011, 1.15), (0.028, 0.009, -0.24)),
        # Two curves give the T wave its slow rise and steeper fall.
        ((0.235, 0.055, 0.14), (0.28, 0.034, 0.19)),
    ),
    Shape(
        ((-0.17, 0.02, 0.06), (-0.012, 0.009, 0.3), (0.018, 0.012, -0.9)),
        ((0.235, 0.055, 0.1), (0.28, 0.034, 0.12)),
    ),
)
WITHOUT_P = tuple(Shape(shape.p_qrs[1:], shape.t) for shape in SINUS)
VENTRICULAR = (
    Shape(((0.0, 0.022, 1.4), (0.042, 0.016, 0.55)), ((0.22, 0.06, -0.25), (0.3, 0.045, -0.45))),
    Shape(((0.01, 0.024, -1.2), (0.052, 0.016, -0.4)), ((0.22, 0.06, 0.2), (0.3, 0.045, 0.4))),
)
# The pulse's peak and its dicrotic wave, counted from its arrival at the finger.
_PULSE = ((0.15, 0.06, 1.0), (0.36, 0.12, 0.45))
_TRANSIT_SECONDS = 0.2
_OVERLAPPING_PULSES = 5
_BREATHS_PER_SECOND = 0.24
_LONGEST_STRETCH = 1.5
_REFRACTORY_SHARE = 0.6  # Of the mean interval. The AV node conducts no beat sooner.


class Drift:
    """A smooth random curve between -1 and 1 that takes a new direction `every` so many seconds."""

    def __init__(self, random: np.random.Generator, seconds: float, *, every: float) -> None:
        self._every = every
        # Its own generator keeps the start of a signal the same whatever its length.
        self._knots = random.spawn(1)[0].uniform(-1, 1, int(seconds / every) + 3)

    def __call__(self, times: Floats) -> Floats:
        place = np.clip(times / self._every, 0, len(self._knots) - 2)
        knot = place.astype(np.intp)
        part = place - knot
        ease = part * part * (3 - 2 * part)
        curve: Floats = self._knots[knot] * (1 - ease) + self._knots[knot + 1] * ease
        return curve


class Beats:
    """A heart that beats at about one rate, a little faster with each breath.

    `scatter` is the coefficient of variation of a further random factor on each interval.
    """

    def __init__(
        self, random: np.random.Generator, seconds: float, heart_rate: float, scatter: float = 0.0
    ) -> None:
        span = 1.2 * seconds + 10
        self._breath_drift = Drift(random, span, every=9.0)
        period = 60 / heart_rate
        nominal = np.arange(0, span + 2 * period, period)
        intervals = period * (
            1
            - 0.03 * self.breath(nominal)
            + 0.025 * Drift(random, span, every=5.0)(nominal)
            + 0.02 * Drift(random, span, every=30.0)(nominal)
            + random.spawn(1)[0].normal(0, 0.006, len(nominal))
        )
        if scatter:
            factors = random.spawn(1)[0].lognormal(-(scatter**2) / 2, scatter, len(nominal))
            intervals *= factors.clip(_REFRACTORY_SHARE)
        self._peaks = np.cumsum(intervals) - 1.5 * period
        self._heights = 1 + 0.05 * self.breath(self._peaks)
        # The QT interval goes roughly with the square root of the time between beats.
        self._stretches = np.minimum(np.sqrt(0.8 * period + 0.2 * intervals), _LONGEST_STRETCH)

    def breath(self, times: Floats) -> Floats:
        cycles = _BREATHS_PER_SECOND * times + 0.25 * self._breath_drift(times)
        return np.sin(2 * np.pi * cycles)

    def last_by(self, time: float) -> float:
        return float(self._peaks[self._peaks <= time][-1])

    def start_at(self, time: float) -> None:
        self._peaks += time - self._peaks[0]

    def ecg(self, times: Floats, shape: Shape, end: float = math.inf) -> Floats:
        """Of the beats up to `end`."""
        total, following = np.zeros_like(times), np.searchsorted(self._peaks, times)
        for beats in (following - 1, following):
            since = times - self._peaks[beats]
            waves = _bells(shape.p_qrs, since) + _bells(shape.t, since / self._stretches[beats])
            total += self._heights[beats] * (self._peaks[beats] <= end) * waves
        return total

    def pulse(self, times: Floats, end: float = math.inf) -> Floats:
        total, following = np.zeros_like(times), np.searchsorted(self._peaks, times)
        for age in range(1, 1 + _OVERLAPPING_PULSES):
            beats = np.maximum(following - age, -1)  # The last one is too far ahead to show.
            since = times - self._peaks[beats] - _TRANSIT_SECONDS
            waves = _bells(_PULSE, since / self._stretches[beats])
            total += self._heights[beats] * (self._peaks[beats] <= end) * waves
        return total


class Fibrillation:
    """Coarse fibrillation: a lopsided wave of 4 to 6 Hz that waxes and wanes, and a weaker one."""

    def __init__(self, random: np.random.Generator, seconds: float) -> None:
        self._slow_phase = Drift(random, seconds, every=3.0)
        self._fast_phase = Drift(random, seconds, every=0.4)
        self._height = Drift(random, seconds, every=0.9)
        self._rival_phase = Drift(random, seconds, every=0.7)
        self._rival_height = Drift(random, seconds, every=0.5)

    def __call__(self, times: Floats, speed: float = 1.0) -> Floats:
        angle = 2 * np.pi * (5 * speed * times + 0.7 * self._slow_phase(times))
        angle += 0.8 * self._fast_phase(times)
        main = (0.5 + 0.25 * self._height(times)) * (np.sin(angle) + 0.18 * np.sin(2 * angle + 1))
        rival = np.sin(2 * np.pi * (4.2 * speed * times + 0.4 * self._rival_phase(times)))
        wave: Floats = main + (0.13 + 0.1 * self._rival_height(times)) * rival
        return wave


def _bells(waves: Bells, times: Floats) -> Floats:
    total = np.zeros_like(times)
    for centre, width, height in waves:
        # The cap avoids underflow, which makes `exp` slow.
        total += height * np.exp(-0.5 * np.minimum(((times - centre) / width) ** 2, 80))
    return total
