"""A synthetic patient: one ECG lead in sinus rhythm, then ventricular fibrillation.

It is drawn to look right, for demonstrations and tests. It is not a model of a heart, and
accuracy measured on it says nothing about real patients.
"""

import math

import numpy as np
from numpy.typing import NDArray

from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import check_rate

Floats = NDArray[np.float64]

MAX_SECONDS = 7 * 86400
MAX_SAMPLES = 200_000_000
_BLOCK = 1 << 16
_BREATHS_PER_SECOND = 0.24
_NOISE_MV = 0.008
_ONSET_SECONDS = 0.2
# Bell curves: seconds from the R peak, width in seconds, height in mV.
_P_QRS = (
    (-0.17, 0.023, 0.13),
    (-0.028, 0.008, -0.11),
    (0.0, 0.011, 1.15),
    (0.028, 0.009, -0.24),
)
# Two curves give the T wave its slow rise and steeper fall. Their times are for 60 beats a minute.
_T = ((0.235, 0.055, 0.14), (0.28, 0.034, 0.19))


def synthetic_ecg(
    *,
    seconds: float,
    fibrillation_at: float | None = None,
    rate: float = 250.0,
    heart_rate: float = 72.0,
    seed: int = 0,
) -> Floats:
    """The signal in mV, with shape (samples,). What precedes fibrillation gives no hint of it."""
    check_rate(rate)
    if not (0 < seconds <= MAX_SECONDS and seconds * rate <= MAX_SAMPLES):
        raise InputError(
            f"cannot make {seconds:g} s of ECG at {rate:g} Hz; "
            f"ask for up to {MAX_SECONDS} s and {MAX_SAMPLES} samples"
        )
    if not 30 <= heart_rate <= 200:
        raise InputError(f"cannot draw a heart rate of {heart_rate:g}; give 30 to 200 a minute")
    if fibrillation_at is not None and not 0 <= fibrillation_at < math.inf:
        raise InputError(f"fibrillation cannot begin at {fibrillation_at:g} s; give a time from 0")
    random = np.random.default_rng(seed)
    sinus = _SinusRhythm(random, seconds, heart_rate)
    fibrillation = _Fibrillation(random, seconds)
    wander = _Drift(random, seconds, every=4.0)
    signal = np.empty(round(seconds * rate))
    for start in range(0, len(signal), _BLOCK):
        times = np.arange(start, min(start + _BLOCK, len(signal))) / rate
        heart = sinus(times)
        if fibrillation_at is not None and times[-1] > fibrillation_at:
            share = np.clip((times - fibrillation_at) / _ONSET_SECONDS, 0, 1)
            heart += share * (fibrillation(times) - heart)
        baseline = 0.05 * wander(times) + 0.025 * sinus.breath(times)
        signal[start : start + _BLOCK] = heart + baseline + random.normal(0, _NOISE_MV, len(times))
    return signal


class _Drift:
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


class _SinusRhythm:
    def __init__(self, random: np.random.Generator, seconds: float, heart_rate: float) -> None:
        span = 1.2 * seconds + 10
        self._breath_drift = _Drift(random, span, every=9.0)
        period = 60 / heart_rate
        nominal = np.arange(0, span, period)
        intervals = period * (
            1
            - 0.03 * self.breath(nominal)
            + 0.025 * _Drift(random, span, every=5.0)(nominal)
            + 0.02 * _Drift(random, span, every=30.0)(nominal)
            + random.spawn(1)[0].normal(0, 0.006, len(nominal))
        )
        self._peaks = np.cumsum(intervals) - 1.5 * period
        self._heights = 1 + 0.05 * self.breath(self._peaks)
        # The QT interval goes roughly with the square root of the time between beats.
        self._stretches = np.sqrt(0.8 * period + 0.2 * intervals)

    def breath(self, times: Floats) -> Floats:
        cycles = _BREATHS_PER_SECOND * times + 0.25 * self._breath_drift(times)
        return np.sin(2 * np.pi * cycles)

    def __call__(self, times: Floats) -> Floats:
        following = np.searchsorted(self._peaks, times)
        return self._beat(following - 1, times) + self._beat(following, times)

    def _beat(self, beats: NDArray[np.intp], times: Floats) -> Floats:
        since = times - self._peaks[beats]
        waves = _bells(_P_QRS, since) + _bells(_T, since / self._stretches[beats])
        return self._heights[beats] * waves


class _Fibrillation:
    """Coarse fibrillation: a lopsided wave of 4 to 6 Hz that waxes and wanes, and a weaker one."""

    def __init__(self, random: np.random.Generator, seconds: float) -> None:
        self._slow_phase = _Drift(random, seconds, every=3.0)
        self._fast_phase = _Drift(random, seconds, every=0.4)
        self._height = _Drift(random, seconds, every=0.9)
        self._rival_phase = _Drift(random, seconds, every=0.7)
        self._rival_height = _Drift(random, seconds, every=0.5)

    def __call__(self, times: Floats) -> Floats:
        angle = 2 * np.pi * (5 * times + 0.7 * self._slow_phase(times))
        angle += 0.8 * self._fast_phase(times)
        main = (0.5 + 0.25 * self._height(times)) * (np.sin(angle) + 0.18 * np.sin(2 * angle + 1))
        rival = np.sin(2 * np.pi * (4.2 * times + 0.4 * self._rival_phase(times)))
        wave: Floats = main + (0.13 + 0.1 * self._rival_height(times)) * rival
        return wave


def _bells(waves: tuple[tuple[float, float, float], ...], times: Floats) -> Floats:
    total = np.zeros_like(times)
    for centre, width, height in waves:
        # The cap avoids underflow, which makes `exp` slow.
        total += height * np.exp(-0.5 * np.minimum(((times - centre) / width) ** 2, 80))
    return total
