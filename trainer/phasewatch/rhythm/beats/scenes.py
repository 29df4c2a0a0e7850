"""Turns clips of real ECG into the hard cases that a monitor meets, keeping their labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.rhythm import faults
from phasewatch.rhythm.beats import rhythms
from phasewatch.rhythm.beats.labeller import RATE
from phasewatch.rhythm.beats.rhythms import Beat
from phasewatch.rhythm.beats.strips import NO, UNKNOWN, YES, Strip, drawn, read_strips
from phasewatch.rhythm.corpus import ALARM_SECONDS, Record
from phasewatch.rhythm.faults import Random, log_uniform
from phasewatch.rhythm.noise import Noise, beat_size

CLIP = 30 * RATE
_SCENES_A_RECORD = 56
# Of all scenes. mitdb and svdb have few patients, but they alone label many kinds of beat.
_SHARES = {
    "mitdb": 0.26,
    "svdb": 0.18,
    "challenge2015": 0.38,
    "vfdb": 0.08,
    "cudb": 0.07,
    "nsrdb": 0.03,
}


@dataclass(frozen=True)
class Stage:
    """What scenes are made with."""

    noise: Noise
    bank: list[list[Beat]]  # Ventricular beats, by lead and patient.
    another: Callable[[], Strip]  # A clip of any patient.
    rng: Random

    def ventricular(self, own: list[Beat]) -> list[Beat]:
        others = rhythms.beats_of(self.another(), NO)
        return rhythms.ventricular_beats(own, others, self.bank, self.rng)

    def hiss(self, count: int) -> Reals:
        return faults.any_noise(self.noise, _round(count), RATE, self.rng)[:count]


def make_scenes(sources: Sequence[Record], noise: Noise, seed: int = 0) -> list[Strip]:
    """Nothing in them comes from any other record."""
    records, count = [(one, read_strips(one)) for one in sources], _SCENES_A_RECORD * len(sources)
    rng = np.random.default_rng(seed)
    records = [(record, strips) for record, strips in records if strips]
    databases = [record.database for record, _ in records]
    shares = np.array([_SHARES[one] / databases.count(one) for one in databases])

    def any_clip() -> Strip:
        return _clip(*records[rng.choice(len(records), p=shares / shares.sum())], rng)

    bank = [rhythms.beats_of(strip, YES) for _, strips in records for strip in strips]
    stage, scenes = Stage(noise, [one for one in bank if len(one) >= 4], any_clip, rng), []
    with progress_bar("Making scenes", count, unit="scene") as bar:
        for _ in range(count):
            scene = _staged(any_clip(), stage)
            scenes.append(replace(scene, values=scene.values.astype(np.float32)))
            bar.update()
    return scenes


def _clip(record: Record, strips: list[Strip], rng: np.random.Generator) -> Strip:
    strip = strips[rng.integers(len(strips))]
    latest = max(len(strip.values) - CLIP, 0)
    end = rng.uniform(CLIP, latest + CLIP)
    odd = strip.beats[strip.kinds == YES]
    if record.alarm and rng.random() < (0.6 if record.alarm in ("vt", "vf") else 0.3):
        end = (ALARM_SECONDS + rng.uniform(0, 2)) * RATE
    elif record.vf + record.vt and rng.random() < 0.5:
        spans = record.vf + record.vt
        end = (spans[rng.integers(len(spans))][0] + rng.uniform(2, 25)) * RATE
    elif len(odd) and rng.random() < 0.4:
        end = rng.choice(odd) + rng.uniform(1, 20) * RATE
    start = round(np.clip(end - CLIP, 0, latest))
    return strip.cut(start, start + CLIP)


def _staged(clip: Strip, stage: Stage) -> Strip:
    """With another rhythm or none, and then as a poor electrode or amplifier would show it."""
    rng, own = stage.rng, rhythms.beats_of(clip, NO)
    clip = _centred(clip)
    size = beat_size(clip.values, RATE)
    if size <= 0:
        return clip
    if len(own) >= 4:
        plot = list(_PLOTS)[rng.choice(len(_PLOTS), p=list(_PLOTS.values()))]
        clip = plot(clip, own, stage)
        hiss = stage.hiss(len(clip.values))
        clip = clip.showing(clip.values + size * log_uniform(rng, 1e-3, 0.03) * hiss)
    return _troubled(clip, size, stage)


def _unchanged(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    return clip


def _other_rate(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    rng = stage.rng
    per_minute = log_uniform(rng, 14, 90) if rng.random() < 0.5 else rng.uniform(110, 310)
    is_reshaped = per_minute < 150 and rng.random() < 0.5
    beats = rhythms.reshaped(own, rng) if is_reshaped else own
    opening = clip.cut(0, 0) if is_reshaped else _opening(clip, rng)
    return opening.then(_beating(beats, own, per_minute, rng))


def _beating(beats: list[Beat], own: list[Beat], per_minute: float, rng: Random) -> Strip:
    """A slow rhythm is often a heart block, in which the atria keep their own pace."""
    count = CLIP if per_minute < 100 else CLIP // 2
    scene = rhythms.at_rate(beats, count, per_minute, rng)
    is_block = per_minute < 55 and rng.random() < 0.5
    return scene.showing(scene.values + rhythms.atria_alone(own, count, rng)) if is_block else scene


def _early_beats(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    early = own if stage.rng.random() < 0.2 else stage.ventricular(own)
    return rhythms.with_early_beats(clip, early, stage.rng)


def _ventricular_run(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    rng, scene = stage.rng, _opening(clip, stage.rng, least=5)
    wide = stage.ventricular(own)
    if rng.random() < 0.15:  # A slow escape rhythm.
        return scene.then(_beating(wide, own, rng.uniform(18, 50), rng))
    if rng.random() < 0.3:  # A multiform run.
        wide = [wide[0], stage.ventricular(own)[0], stage.ventricular(own)[0]]
    for _ in range(2):
        count = round(RATE * log_uniform(rng, 0.8, 14))
        scene = scene.then(rhythms.at_rate(wide, count, log_uniform(rng, 100, 270), rng))
        scene = scene.then(rhythms.at_rate(own, 4 * RATE, 60 / own[0].interval, rng))
    return scene


def _arrest(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    rng, scene = stage.rng, _opening(clip, stage.rng)
    count, size = round(rng.uniform(4, 22) * RATE), float(np.ptp(own[0].wave))
    began = len(scene.values) > 0
    rest = size * faults.lifeless(_round(count), RATE, stage.noise, rng, after_beats=began)[:count]
    if rng.random() < 0.35:
        rest = 0.1 * rest + rhythms.atria_alone(own, count, rng)
    elif rng.random() < 0.2:
        rest = _stepped(size * log_uniform(rng, 1e-3, 0.02) * stage.hiss(count), rng)
    return scene.then(drawn(rest)).then(clip.cut(CLIP - 6 * RATE, CLIP))


def _stepped(values: Reals, rng: Random) -> Reals:
    """A converter's last few steps, smoothed by a later change of rate."""
    step = np.std(values) * log_uniform(rng, 0.4, 4)
    smoothing = signal.firwin(9, rng.uniform(0.3, 0.9))
    return np.convolve(np.round(values / step) * step, smoothing, "same")


def _lost_capture(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    rng, scene = stage.rng, _opening(clip, stage.rng)
    if rng.random() < 0.55:
        wide = rhythms.as_paced(stage.ventricular(own))
        scene = rhythms.at_rate(wide, CLIP // 2, rng.uniform(55, 100), rng)
    count, size = round(rng.uniform(4, 18) * RATE), float(np.ptp(own[0].wave))
    scene = rhythms.paced(scene, count, size, rng)
    atria = rhythms.atria_alone(own, count, rng) * (rng.random() < 0.4)
    return scene.showing(scene.values + np.pad(atria, (len(scene.values) - count, 0)))


def _other_lead(clip: Strip, own: list[Beat], stage: Stage) -> Strip:
    other = _centred(stage.another())
    gain = np.ptp(own[0].wave) / (beat_size(other.values, RATE) + 1e-9)
    other = other.showing(other.values * gain * log_uniform(stage.rng, 0.04, 5))
    # Whether an abrupt new shape is ventricular cannot be told from its first beats.
    kinds = np.where(other.beats < 8 * RATE, UNKNOWN, other.kinds).astype(np.int8)
    return _opening(clip, stage.rng, least=5).then(replace(other, kinds=kinds).cut(0, 20 * RATE))


_PLOTS = {
    _unchanged: 0.24,
    _other_rate: 0.17,
    _early_beats: 0.17,
    _ventricular_run: 0.14,
    _arrest: 0.15,
    _lost_capture: 0.09,
    _other_lead: 0.04,
}


def _opening(clip: Strip, rng: Random, least: float = 0.0) -> Strip:
    """The clip up to the end of a beat, or at times none of it."""
    if not least and rng.random() < 0.2:
        return clip.cut(0, 0)
    index = min(int(np.searchsorted(clip.beats, rng.uniform(5, 24) * RATE)), len(clip.beats) - 2)
    last, following = clip.beats[index : index + 2]
    scene = clip.cut(0, last + min(round(0.65 * (following - last)), RATE // 2))
    return scene.showing(scene.values - np.nan_to_num(scene.values[-1]))


def _centred(clip: Strip) -> Strip:
    known = np.flatnonzero(np.isfinite(clip.values))
    if not len(known):
        return clip.showing(np.zeros(len(clip.values)))
    values = np.interp(np.arange(len(clip.values)), known, clip.values[known])
    return clip.showing(values - np.median(values))


def _troubled(clip: Strip, size: float, stage: Stage) -> Strip:
    rng, values, count = stage.rng, np.asarray(clip.values), len(clip.values)
    complete, unit = clip.complete.copy(), size / np.sqrt(8)
    if rng.random() < 0.25:
        values = faults.tilted(values, RATE, rng)
    if rng.random() < 0.45:
        gain = unit * 10 ** (-rng.uniform(2, 22) / 20)
        values = values + gain * stage.hiss(count)
    elif rng.random() < 0.12:
        values = faults.shaken(values, RATE, rng)
    if rng.random() < 0.15:
        change = log_uniform(rng, 0.1, 6)
        values = values * np.where(np.arange(count) < rng.integers(count), 1, change)
    for _ in range(rng.choice(3, p=[0.65, 0.25, 0.1])):
        is_first = rng.random() < 0.3  # The electrodes are being put on.
        length = min(round(RATE * log_uniform(rng, 2 if is_first else 0.4, 8)), count)
        start = 0 if is_first else rng.integers(count - length + 1)
        loudness = (
            log_uniform(rng, 1, 60) if is_first else log_uniform(rng, 0.2, rng.choice([4, 50]))
        )
        values = values.copy()
        values[start : start + length] += size * loudness * _artefact(length, stage)
        if loudness > 3:  # No beat can be seen in it, so none should be claimed.
            seen = (clip.beats < start) | (clip.beats >= start + length)
            clip = replace(clip, beats=clip.beats[seen], kinds=clip.kinds[seen])
    if rng.random() < 0.12:
        step = size / log_uniform(rng, 12, 200)
        values = np.round(values / step) * step
    elif rng.random() < 0.05:
        values = np.clip(values, *np.quantile(values, rng.uniform(0, 0.04, 2) * [1, -1] + [0, 1]))
    return replace(clip, values=values, complete=complete)


def _artefact(count: int, stage: Stage) -> Reals:
    """Knocks, steps, rubbing or a burst of noise, of height about 1."""
    rng, times = stage.rng, np.arange(count) / RATE
    kind, taper = min(int(rng.integers(6)), 4), signal.windows.tukey(count, 0.3)
    if kind < 2:
        noise = stage.hiss(count)
        return np.asarray(taper * (noise - noise.mean()) / (3 * np.std(noise) + 1e-12))
    if kind == 2:
        return np.asarray(taper * np.clip(0.4 * faults.oscillation(times, rng), -rng.random(), 1))
    found, variety = np.zeros(count), rng.choice([0.1, 1.0])
    width = log_uniform(rng, 0.03, 1.5) if kind == 3 else log_uniform(rng, 0.008, 0.12)
    power, signs = rng.choice([1, 2]), rng.choice([-1, 1], 3)
    for at in rng.uniform(0, times[-1], 1 + rng.poisson(times[-1] * rng.uniform(0.3, 2))):
        since = (times - at) / (width * np.exp(variety * rng.uniform(-1, 1)))
        knock = np.exp(-np.minimum(np.abs(since) ** (1 if kind == 3 else power), 80))
        found += rng.choice(signs) * rng.uniform(0.4, 1.3) * knock * (kind != 3 or since > 0)
    return np.asarray(found * np.clip((times[-1] - times) / 0.3, 0, 1))


def _round(count: int) -> int:
    """A length at which drawing noise, by the Fourier transform, is fast."""
    return -(-count // 1024) * 1024
