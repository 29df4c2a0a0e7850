"""The papers' test systems, each a function of a seed. All count time in samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

Series = NDArray[np.float64]
Point = tuple[float, float, float]
Flow = Callable[[float, float, float, int], Point]

DOUBLE_WELL_STEP = 0.02
DOUBLE_WELL_NOISE = 0.5
_TRANSIENT = 1000


@dataclass(frozen=True)
class Simulation:
    values: Series
    changes: tuple[tuple[int, int], ...]  # Where the dynamics differ: first sample, one past last.


def henon(seed: int = 0) -> Simulation:
    """The Hénon map, with a = 1.32 instead of 1.4 for a thousand samples."""
    x, y = np.random.default_rng(seed).uniform(-0.1, 0.1, 2).tolist()
    values = []
    for step in range(-_TRANSIENT, 4000):
        x, y = 1 - (1.32 if 2000 <= step < 3000 else 1.4) * x * x + y, 0.3 * x
        values.append(x)
    return Simulation(np.array(values[_TRANSIENT:]), ((2000, 3000),))


def lorenz(seed: int = 0) -> Simulation:
    """Lorenz's x at 100 samples a time unit, with beta = 1.5 instead of 8/3 for a while."""

    def flow(x: float, y: float, z: float, step: int) -> Point:
        beta = 1.5 if 8000 <= step < 10_000 else 8 / 3
        return 10 * (y - x), x * (28 - z) - y, x * y - beta * z

    start = np.random.default_rng(seed).normal((1, 1, 20), 1)
    return Simulation(_integrate(flow, start, 0.01, 12_000), ((8000, 10_000),))


def silnikov(seed: int = 0) -> Simulation:
    """Šil'nikov chaos, whose parameter a glides from 0.008 to 0.2217 around sample 6000.

    The paper gives no step; 0.5 makes its delay of 3 about a quarter of a turn.
    """

    def flow(x: float, y: float, z: float, step: int) -> Point:
        glide = math.atan((step - 6000) / 200) / math.pi + 0.5
        a = 0.008 + (0.2217 - 0.008) * (0 if step < 5800 else 1 if step > 6200 else glide)
        return y, z, 0.65 * x - y - 0.55 * z - a * x * x - 0.65 * x**3

    start = np.random.default_rng(seed).normal(0.1, 0.02, 3)
    return Simulation(_integrate(flow, start, 0.5, 10_000, substeps=4), ((5800, 10_000),))


def baker(seed: int = 0) -> Simulation:
    """Schreiber's baker map, whose beta drifts from 0 to 1, at steady mean and variance."""
    u, v = np.random.default_rng(seed).random(2).tolist()
    count, values = 40_000, []
    for step in range(count):
        beta = step / count
        u, v = (beta * u, v / 0.4) if v <= 0.4 else (0.5 + beta * u, (v - 0.4) / 0.6)
        values.append(u + v)
    return Simulation(running_standardised(np.array(values), 50), ((0, count),))


def chua(seed: int = 0, *, alternations: int = 3, every: int = 1) -> Simulation:
    """A single scroll for 40,000 samples, then stretches of 2,000, every other one a surrogate.

    `every` keeps one sample in so many.
    """

    def flow(x: float, y: float, z: float, step: int) -> Point:
        # The paper prints the cubic's coefficient as positive, which has no scroll to circle.
        bend = -0.03755 * x**3 - 0.84154 * x
        return -17 * (y - x - bend), -(x - y + z), 53.612186 * y - 0.75087096 * z

    rng = np.random.default_rng(seed)
    count = 42_000 + 4000 * alternations
    values = _integrate(flow, rng.normal((2, 0, -2), 0.02), 0.02, count)
    changes = tuple((start, start + 2000) for start in range(42_000, count, 4000))
    for start, stop in changes:
        values[start:stop] = _joined(
            iaaft(values[start:stop], rng), values[start - 1], values[stop]
        )
    return Simulation(values[::every], tuple((-(-a // every), -(-b // every)) for a, b in changes))


def rossler(seed: int = 0) -> Simulation:
    """Rössler's x, which loses its phase coherence halfway as a goes from 0.165 to 0.265."""

    def flow(x: float, y: float, z: float, step: int) -> Point:
        return -y - z, x + (0.165 if step < 10_000 else 0.265) * y, 0.4 + z * (x - 8.5)

    start = np.random.default_rng(seed).normal((5, 0, 0), 0.1)
    return Simulation(_integrate(flow, start, 0.2, 20_000, substeps=4), ((10_000, 20_000),))


def logistic(seed: int = 0, *, snr_db: float = 10.0) -> Simulation:
    """The logistic map, periodic at 3.4 and then chaotic at 3.7, under white noise.

    The signal's power is its mean square, offset included, as the paper defines it.
    """
    rng = np.random.default_rng(seed)
    value, values = rng.uniform(0.1, 0.9), []
    for step in range(-_TRANSIENT, 20_000):
        value *= (3.4 if step < 10_000 else 3.7) * (1 - value)
        values.append(value)
    clean = np.array(values[_TRANSIENT:])
    noise = math.sqrt(np.mean(clean**2) / 10 ** (snr_db / 10))
    return Simulation(clean + rng.normal(0, noise, len(clean)), ((10_000, 20_000),))


def arma(seed: int = 0, *, after: tuple[float, float, float] = (2, 4, 6)) -> Simulation:
    """ARMA(2, 1), whose shocks' variance cycles through 1, 3, 5, and from halfway through `after`.

    The paper gives no coefficients; these are ours.
    """
    steps = np.arange(20_000)
    variances = np.array([(1, 3, 5), after])[steps // 10_000, steps // 100 % 3]
    shocks = np.random.default_rng(seed).normal(0, np.sqrt(variances))
    return Simulation(lfilter([1, 0.3], [1, -0.6, 0.2], shocks), ((10_000, 20_000),))


def spikes(seed: int = 0, *, noise: float = 0.1) -> Simulation:
    """Coloured noise of the given deviation, with 50 spikes of height 1 after sample 20,000."""
    rng = np.random.default_rng(seed)
    values = lfilter([1], [1, -0.7], rng.normal(size=60_000))
    values *= noise / values.std()
    steps = np.arange(24)
    shape = np.exp(-(((steps - 6) / 2) ** 2)) - 0.35 * np.exp(-(((steps - 14) / 4) ** 2))
    starts = (20_000 + 800 * np.arange(50) + rng.integers(100, 500, 50)).tolist()
    for start in starts:
        values[start : start + len(shape)] += shape
    return Simulation(values, tuple((start, start + len(shape)) for start in starts))


def double_well(seed: int = 0, *, count: int = 100_000, change: bool = True) -> Simulation:
    """dz = (z - z^3) dt + 0.5 dB at dt = 0.02. With `change`, the noise doubles near the end."""
    kicks = np.random.default_rng(seed).normal(0, math.sqrt(DOUBLE_WELL_STEP), count)
    start = count * 4 // 5 if change else count
    kicks[start:] *= 2
    z, values = 1.0, []
    for kick in kicks.tolist():
        z += (z - z**3) * DOUBLE_WELL_STEP + DOUBLE_WELL_NOISE * kick
        values.append(z)
    return Simulation(np.array(values), ((start, count),) if change else ())


SYSTEMS: dict[str, Callable[[int], Simulation]] = {
    "henon": henon,
    "lorenz": lorenz,
    "silnikov": silnikov,
    "baker": baker,
    "chua": chua,
    "rossler": rossler,
    "logistic": logistic,
    "arma": arma,
    "spikes": spikes,
    "double-well": double_well,
}


def iaaft(values: Series, rng: np.random.Generator) -> Series:
    """A surrogate with the same values and nearly the same spectrum, but random phases."""
    ordered, amplitudes = np.sort(values), np.abs(np.fft.rfft(values))
    surrogate = rng.permutation(values)
    for _ in range(100):
        phases = np.exp(1j * np.angle(np.fft.rfft(surrogate)))
        surrogate[np.argsort(np.fft.irfft(amplitudes * phases, len(values)))] = ordered
    return surrogate


def running_standardised(values: Series, reach: int) -> Series:
    centred = values - uniform_filter1d(values, 2 * reach + 1)
    return np.asarray(centred / np.sqrt(uniform_filter1d(centred**2, 2 * reach + 1) + 1e-300))


def _joined(periodic: Series, before: float, after: float) -> Series:
    """Rotate a surrogate so that its ends meet the samples on either side as well as they can."""
    misfit = np.abs(periodic - before) + np.abs(np.roll(periodic, 1) - after)
    return np.roll(periodic, -int(np.argmin(misfit)))


def _integrate(flow: Flow, start: Series, interval: float, count: int, substeps: int = 1) -> Series:
    """The first coordinate, by fourth-order Runge-Kutta."""
    (x, y, z), h, values = start.tolist(), interval / substeps, []
    for step in range(-_TRANSIENT, count):
        for _ in range(substeps):
            a = flow(x, y, z, step)
            b = flow(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2], step)
            c = flow(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2], step)
            d = flow(x + h * c[0], y + h * c[1], z + h * c[2], step)
            x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
            y += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
            z += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
        values.append(x)
    return np.array(values[_TRANSIENT:])
