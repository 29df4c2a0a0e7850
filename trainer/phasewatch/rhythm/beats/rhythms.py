"""Rhythms that the databases hold too few of, redrawn from a patient's own beats."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from phasewatch.arrays import Reals, Wholes
from phasewatch.rhythm.beats.labeller import RATE
from phasewatch.rhythm.beats.strips import NO, UNKNOWN, YES, Strip, drawn
from phasewatch.rhythm.faults import Random, log_uniform

_BEFORE, _AFTER = round(0.3 * RATE), round(0.56 * RATE)
_TIMES = np.arange(-_BEFORE, _AFTER) / RATE


@dataclass(frozen=True)
class Beat:
    wave: Reals  # At `_TIMES`, and 0 at both ends.
    kind: int
    interval: float  # Seconds, at the rate at which it was seen.


def beats_of(strip: Strip, kind: int) -> list[Beat]:
    """The beats of one kind, each cut free of its neighbours."""
    found, times = [], strip.beats
    for index in np.flatnonzero(strip.kinds[1:-1] == kind)[:8] + 1:
        before, time, after = times[index - 1 : index + 2]
        first = time - min(_BEFORE, round(0.33 * (time - before)))
        stop = time + min(_AFTER, round(0.72 * (after - time)))
        piece = strip.values[first:stop].astype(float)
        is_whole = time - first > 0.1 * RATE and stop - time > 0.2 * RATE
        if is_whole and strip.complete[before:stop].all() and np.isfinite(piece).all():
            level, end, wave = piece[:4].sum() / 4, piece[-4:].sum() / 4, np.zeros(len(_TIMES))
            slant = level + (end - level) * np.arange(len(piece)) / len(piece)
            wave[first - time + _BEFORE : stop - time + _BEFORE] = piece - slant
            found.append(Beat(wave, kind, min(after - time, RATE) / RATE))
    return found


def at_rate(beats: list[Beat], count: int, per_minute: float, rng: Random) -> Strip:
    """Regular or irregular. The T wave of a fast beat comes sooner, or runs into the next."""
    interval, values = 60 / per_minute, np.zeros(count + 3 * RATE)
    jitter = rng.choice([0.0, 0.02, 0.2 if per_minute < 170 else 0.04])
    steps = np.maximum(interval * (1 + jitter * rng.normal(size=round(count / RATE * 6) + 2)), 0.19)
    times = np.round(RATE * (np.cumsum(steps) - steps[0] + min(interval, 0.45))).astype(np.int64)
    times = times[times < count]
    beats = beats[:1] if rng.random() < 0.3 else beats
    squeeze = np.clip(interval / beats[0].interval, 0.2, 1.6) ** rng.uniform(0, 0.7)
    outer = _TIMES - np.clip(_TIMES, -0.06, 0.07)
    window = np.ones(len(_TIMES))
    if rng.random() < 0.5:
        reach = np.where(_TIMES < 0, rng.uniform(0.3, 0.5), rng.uniform(0.55, 0.75)) * interval
        window = np.clip((reach - np.abs(_TIMES)) / 0.03, 0, 1)
    waves = [
        window * np.interp(_TIMES + outer * (1 / squeeze - 1), _TIMES, one.wave) for one in beats
    ]
    for time in times + RATE:
        values[time - _BEFORE : time + _AFTER] += waves[rng.integers(len(waves))]
    kind = beats[0].kind
    return drawn(values[RATE : RATE + count], times, np.full(len(times), kind, np.int8))


def ventricular_beats(
    own: list[Beat], others: list[Beat], bank: list[list[Beat]], rng: Random
) -> list[Beat]:
    """Real ones, another patient's beats made broad, or drawn ones, at a size that suits `own`."""
    size = float(np.ptp(own[0].wave)) * log_uniform(rng, 0.4, 4) * rng.choice([-1, 1])
    source = rng.random()
    if bank and source < 0.4:
        chosen = bank[rng.integers(len(bank))]
        first = chosen[rng.integers(len(chosen))]
        alike = [one for one in chosen if np.corrcoef(one.wave, first.wave)[0, 1] > 0.9]
    elif others and source < 0.75:
        stretch, mean = rng.uniform(1.5, 2.8), np.mean([one.wave for one in others], axis=0)
        qrs = np.interp(_TIMES / stretch, _TIMES, mean * np.clip((0.1 - abs(_TIMES)) / 0.04, 0, 1))
        alike = [Beat(_with_recovery(qrs, rng), YES, rng.uniform(0.4, 0.8))]
    else:
        alike = [Beat(_with_recovery(_wide_wave(rng), rng), YES, rng.uniform(0.4, 0.8))]
    scale = size / (np.ptp(alike[0].wave) + 1e-12)
    return [replace(one, wave=one.wave * scale) for one in alike]


def with_early_beats(strip: Strip, early: list[Beat], rng: Random) -> Strip:
    """Some of the beats give way to one of `early`: now and then, or as every second or third."""
    values, times, kinds = strip.values.copy(), strip.beats.copy(), strip.kinds.copy()
    every, earliness, last = rng.choice([0, 0, 2, 3]), rng.uniform(0.5, 0.98), -2
    for index in range(2, len(times) - 1):
        before, time, after = strip.beats[index - 1 : index + 2]
        at = before + max(round((earliness + rng.normal(0, 0.03)) * (time - before)), RATE // 3)
        is_due = index % every == 0 if every else rng.random() < 0.25
        fits = at >= _BEFORE and at + _AFTER < len(values) and strip.complete[before:after].all()
        if is_due and fits and index > last + 1 and at <= time:
            first = time - min(_BEFORE, round(0.33 * (time - before)))
            stop = time + round(0.7 * (after - time))
            values[first:stop] = np.linspace(values[first], values[stop], stop - first)
            beat = early[rng.integers(len(early))]
            values[at - _BEFORE : at + _AFTER] += beat.wave
            times[index], kinds[index], last = at, beat.kind, index
    return replace(strip, values=values, beats=times, kinds=kinds)


def atria_alone(beats: list[Beat], count: int, rng: Random) -> Reals:
    """The patient's own P waves or drawn ones, as when none gets through to the ventricles."""
    window = np.clip((0.11 - np.abs(_TIMES + 0.19)) / 0.03, 0, 1)
    wave = np.mean([one.wave for one in beats], axis=0) * window
    if rng.random() < 0.5:
        width = rng.uniform(0.012, 0.035)
        wave = _bell(0, width) + rng.uniform(-0.8, 0.5) * _bell(2 * width, width)
    wave *= np.ptp(beats[0].wave) * log_uniform(rng, 0.03, 0.25) / (np.ptp(wave) + 1e-12)
    atria = [Beat(wave * rng.choice([-1, 1]), UNKNOWN, 1.0)]
    return np.asarray(at_rate(atria, count, rng.uniform(45, 130), rng).values)


def reshaped(beats: list[Beat], rng: Random) -> list[Beat]:
    """With taller waves around them or flatter ones, narrower, or broad as in a dying heart."""
    stretch = rng.choice([1, rng.uniform(0.7, 1), rng.uniform(1, 1.8)])
    taller = rng.uniform(-0.8, 0.8) * _bell(rng.uniform(0.2, 0.4), rng.uniform(0.03, 0.07))
    taller += rng.uniform(-0.2, 0.2) * _bell(-rng.uniform(0.14, 0.26), rng.uniform(0.015, 0.03))
    ends = np.clip((_TIMES[-1] - _TIMES) / 0.08, 0, 1) * np.clip((_TIMES - _TIMES[0]) / 0.03, 0, 1)
    if rng.random() < 0.35:
        taller, ends = 0 * taller, ends * np.clip((0.11 - np.abs(_TIMES)) / 0.05, 0.15, 1)
    return [
        Beat(
            ends * (np.interp(_TIMES / stretch, _TIMES, one.wave) + np.ptp(one.wave) * taller),
            one.kind if stretch < 1.3 else UNKNOWN,
            one.interval,
        )
        for one in beats
    ]


def spike_train(count: int, times: Wholes, rng: Random) -> Reals:
    """Pacing spikes of height about 1, as one of the many amplifiers would show them."""
    kind, train = rng.choice(3, p=[0.35, 0.25, 0.4]), np.zeros(count)
    train[times[(times >= 0) & (times < count)]] = 1.0
    train *= 1 + rng.choice([0.0, 0.3]) * rng.uniform(-1, 1, count)
    steps = np.arange(-20, 100)
    shape = np.exp(-0.5 * (steps / rng.uniform(0.2, 1.1)) ** 2)
    if kind == 1:
        shape -= rng.uniform(0.2, 1) * np.roll(shape, rng.integers(1, 4))
    elif kind == 2:
        shape = np.sinc(steps * rng.uniform(0.3, 0.9) + rng.random())
        shape *= np.exp(-np.abs(steps) / rng.uniform(6, 30))
        shape -= rng.choice([0, rng.random()]) * np.roll(shape, rng.integers(1, 4))
    if rng.random() < 0.6:
        # The electrode stays polarised for a moment.
        tail = np.exp(-np.maximum(steps, 0) / (log_uniform(rng, 0.01, 0.15) * RATE)) * (steps > 1)
        shape -= log_uniform(rng, 0.01, 0.2) * tail
    return np.asarray(signal.fftconvolve(train, shape)[20 : 20 + count] * rng.choice([-1, 1]))


def paced(before: Strip, count: int, size: float, rng: Random) -> Strip:
    """`before`, perhaps with a pacemaker's spikes, and then `count` samples of spikes alone."""
    start, period = len(before.values), round(RATE * 60 / rng.uniform(45, 120))
    lone = np.arange(start + rng.integers(RATE // 5, period + RATE // 5), start + count, period)
    leading = np.empty(0, np.int64)
    if rng.random() < 0.75:
        leading = before.beats - round(RATE * rng.uniform(0.03, 0.11))
    if rng.random() < 0.4:
        lag = round(RATE * rng.uniform(0.13, 0.2))
        leading, lone = np.append(leading, leading - lag), np.append(lone, lone - lag)
    whole = before.then(drawn(np.zeros(count)))
    train = spike_train(start + count, np.concatenate([leading, lone]), rng)
    values = whole.values + size * log_uniform(rng, 0.3, 8) * train
    return replace(whole, values=values, spikes=lone)


def as_paced(beats: list[Beat]) -> list[Beat]:
    """Wide beats that a pacemaker drives are the patient's usual ones."""
    return [replace(one, kind=NO) for one in beats]


def _wide_wave(rng: Random) -> Reals:
    width = rng.uniform(0.022, 0.045)
    second = rng.uniform(-0.9, 0.6) * _bell(rng.uniform(-2, 2.5) * width, rng.uniform(0.015, 0.04))
    return _bell(0, width) + second


def _with_recovery(qrs: Reals, rng: Random) -> Reals:
    """A ventricular beat's T wave points against its complex."""
    height = rng.uniform(0.1, 0.6) * np.ptp(qrs) * np.sign(qrs.sum())
    return np.asarray(qrs - height * _bell(rng.uniform(0.17, 0.32), rng.uniform(0.04, 0.08)))


def _bell(centre: float, width: float) -> Reals:
    return np.exp(-0.5 * np.minimum(((_TIMES - centre) / width) ** 2, 80))
