"""What a poor electrode, amplifier or link does to an ECG, and what an arrest leaves of it."""

import numpy as np
from scipy import signal

from phasewatch.arrays import Reals
from phasewatch.rhythm.noise import KINDS, Noise, beat_size, coloured, noise_gain
from phasewatch.scanning.episodes import Episode

Random = np.random.Generator
# What may be left when the beats stop, and its share of the examples.
_ARRESTS = {
    "quiet": 0.05,
    "last bits": 0.2,
    "breath and mains": 0.07,
    "p waves": 0.15,
    "atrial flutter": 0.11,
    "loud": 0.12,
    "motion": 0.22,
    "rails": 0.08,
}
_LOUD = ("loud", "motion", "rails")


def any_noise(noise: Noise, count: int, rate: float, rng: Random) -> Reals:
    """A mixture of size about 1, which one kind usually dominates."""
    shares = np.sqrt(rng.dirichlet([0.25] * 4))
    kinds = [noise.recorded(kind, rate, count, rng) for kind in KINDS]
    return np.asarray(shares @ [*kinds, coloured(count, rate, rng)])


def degraded(values: Reals, rate: float, noise: Noise, rng: Random, worst_snr: float) -> Reals:
    if rng.random() < 0.4:
        values = tilted(values, rate, rng)
    size, count = beat_size(values, rate), len(values)
    if rng.random() < 0.5:
        gain = noise_gain(values, rate, rng.uniform(worst_snr, 24))
        values = values + gain * any_noise(noise, count, rate, rng)
    if rng.random() < 0.2:
        change = log_uniform(rng, 0.07, 20)
        values = values - np.nanmedian(values)
        values = values * np.where(np.arange(count) < rng.integers(count), 1, change)
    elif rng.random() < 0.1 and size > 0:
        step = size / rng.uniform(15, 60)
        values = np.round(values / step) * step
    elif rng.random() < 0.1:
        values = np.clip(values, *np.nanquantile(values, rng.uniform(0, 0.1, 2) * [1, -1] + [0, 1]))
    return with_gaps(values, rate, rng) if rng.random() < 0.15 else values


def tilted(values: Reals, rate: float, rng: Random) -> Reals:
    """As through another amplifier, or from another lead: sharper or blunter."""
    kind, cutoff = (
        ("high", rng.uniform(1, 8)) if rng.random() < 0.6 else ("low", rng.uniform(6, 25))
    )
    known = np.flatnonzero(~np.isnan(values))
    filled = np.interp(np.arange(len(values)), known, values[known] - values[known[0]])
    filtered = signal.lfilter(*signal.butter(1, cutoff, kind, fs=rate), filled)
    return np.where(np.isnan(values), np.nan, filtered)


def shaken(values: Reals, rate: float, rng: Random) -> Reals:
    """Tremor, or brushing teeth, adds a wave like flutter, through which the beats march on."""
    times = np.arange(len(values)) / rate
    size = beat_size(values, rate) * rng.uniform(0.08, 0.35)
    growth = np.clip(times / 10 + rng.uniform(-0.5, 2), 0, 1)
    return np.asarray(values + size * growth * oscillation(times, rng))


def chattering(values: Reals, rate: float, rng: Random) -> Reals:
    """A broken wire makes and loses contact, and throws the trace from rail to rail."""
    count, length = len(values), round(log_uniform(rng, 3, 20) * rate)
    spells = log_uniform(rng, 0.06, 0.3) * rng.lognormal(0, rng.uniform(0.4, 1.1), 4000)
    # The contact may bounce many times as it closes.
    bounces = np.repeat(rng.random(500) < rng.choice([0, 0.4, 0.8]), 8) & (np.arange(4000) % 8 > 0)
    spells[bounces] = rng.uniform(0.004, 0.03, bounces.sum())
    sides = np.searchsorted(np.cumsum(spells), np.arange(length) / rate) % 2 - 0.5
    rails = signal.lfilter(*signal.butter(1, log_uniform(rng, 0.02, 0.4), "high", fs=rate), sides)
    rails = signal.lfilter(*signal.butter(2, rng.uniform(25, 55), fs=rate), rails)
    start, size = int(rng.integers(count // 5, count * 3 // 5)), log_uniform(rng, 2, 15)
    added = np.pad(rails, (start, count))[:count]
    return np.asarray(values + size * beat_size(values, rate) * added)


def with_bursts(values: Reals, rate: float, rng: Random) -> tuple[Reals, list[Episode]]:
    """A loud wave like flutter that is over in a moment. Also gives when each lasted."""
    values, size, spans = values.copy(), beat_size(values, rate), []
    for start in np.arange(rng.uniform(4, 8), len(values) / rate - 2, rng.uniform(6, 9)):
        times = np.arange(round(rng.uniform(0.5, 1.3) * rate)) / rate
        wave = np.clip(oscillation(times, rng) * log_uniform(rng, 1, 3), -1, 1)
        first = round(start * rate)
        values[first : first + len(times)] += size * log_uniform(rng, 1, 6) * wave
        spans.append((start, start + times[-1]))
    return values, spans


def with_gaps(values: Reals, rate: float, rng: Random) -> Reals:
    values, length = values.copy(), max(1, round(log_uniform(rng, 0.004, 0.5) * rate))
    for start in rng.integers(0, len(values), int(rng.uniform(0.02, 0.3) * len(values) / length)):
        values[start : start + length] = np.nan
    return values


def arrested(values: Reals, rate: float, at: int, noise: Noise, rng: Random) -> Reals:
    """The ECG up to sample `at`, and no beats after it."""
    kind, count = rng.choice(list(_ARRESTS), p=list(_ARRESTS.values())), len(values)
    rest = _remains(kind, count, rate, noise, rng, after_beats=at > 0)
    before = np.nan_to_num(values - np.nanmedian(values)) / max(beat_size(values, rate), 1e-9)
    fading = np.clip((at - np.arange(count)) / (0.1 * rate), 0, 1)
    result = np.asarray(before * fading + rest * (1 - fading if kind in _LOUD else 1))
    return _last_bits(result, float(np.std(rest)), rng) if kind == "last bits" else result


def lifeless(count: int, rate: float, noise: Noise, rng: Random, *, after_beats: bool) -> Reals:
    """What may be left when beats of height 1 have stopped."""
    kind = rng.choice(list(_ARRESTS), p=list(_ARRESTS.values()))
    rest = _remains(kind, count, rate, noise, rng, after_beats=after_beats)
    rest = _last_bits(rest, float(np.std(rest)), rng) if kind == "last bits" else rest
    return np.asarray(rest - rest[0])


def _remains(
    kind: str, count: int, rate: float, noise: Noise, rng: Random, *, after_beats: bool
) -> Reals:
    times = np.arange(count) / rate
    rest = noise.recorded("em", rate, count, rng) if kind == "motion" else None
    rest = any_noise(noise, count, rate, rng) if rest is None else rest
    rest = rest * (log_uniform(rng, 0.1, 2) if kind in _LOUD else log_uniform(rng, 2e-3, 0.1))
    if kind == "rails":
        rest = np.clip(rest, *np.quantile(rest, [rng.uniform(0.1, 0.49), rng.uniform(0.51, 0.9)]))
    elif kind == "p waves":
        rest = _p_waves(times, rest, rng)
    elif kind == "breath and mains":
        rest += log_uniform(rng, 0.02, 0.5) * np.sin(2 * np.pi * rng.uniform(0.1, 0.8) * times)
        rest += log_uniform(rng, 0.01, 0.5) * np.sin(2 * np.pi * rng.choice([50, 60]) * times)
    elif kind == "atrial flutter" and after_beats:
        rest = _flutter_waves(times, rest, rng)
    return rest


def _last_bits(values: Reals, noise_size: float, rng: Random) -> Reals:
    step = min(noise_size * log_uniform(rng, 0.5, 5), 0.05)
    # A later stage may add finer noise of its own.
    finer = rng.normal(0, step * rng.uniform(0.02, 0.15), len(values)) * rng.integers(2)
    return np.asarray(np.round(values / step) * step + finer)


def _p_waves(times: Reals, noise: Reals, rng: Random) -> Reals:
    """The atria may beat on when the ventricles have stopped."""
    period, height = rng.uniform(0.45, 1.2), rng.uniform(0.04, 0.2)
    phase = (times % period - period / 2) / rng.uniform(0.018, 0.035)
    waves = np.exp(-0.5 * np.minimum(phase**2, 80)) * (1 + rng.uniform(-0.5, 0.5) * phase)
    return np.asarray(height * (waves + noise / np.std(noise) * log_uniform(rng, 0.02, 0.3)))


def _flutter_waves(times: Reals, noise: Reals, rng: Random) -> Reals:
    """Fluttering atria look like fine VF, but are far smaller than the beats before them."""
    waves = oscillation(times, rng) + noise / np.std(noise) * rng.uniform(0, 1)
    return np.asarray(rng.uniform(0.01, 0.05) * waves)


def oscillation(times: Reals, rng: Random) -> Reals:
    wobble = np.cumsum(rng.normal(size=len(times))) * np.sqrt(times[1]) * rng.uniform(0, 3)
    angle = 2 * np.pi * log_uniform(rng, 2.5, 10) * times + wobble
    return np.asarray(np.sin(angle) + rng.uniform(0, 0.5) * np.sin(2 * angle + rng.uniform(0, 6)))


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
