"""Candidate beats on one lead, with the whole trace at hand. Times are frames at 128 Hz."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from tests.reference import unpack

PAD = 600


@dataclass
class Kind:
    slope: np.ndarray = field(default_factory=lambda: np.zeros(40))
    wave: np.ndarray = field(default_factory=lambda: np.zeros(13))
    height: float = 0.0
    swing: float = 0.0
    sharpness: float = 0.0
    weight: float = 0.0
    lead_in: float = 1.0
    lead_out: float = 1.0


@dataclass
class Finding:
    time: int
    height: float
    beat: float
    ventricular: float
    spike: float
    fit: float
    similarity: float
    inputs: np.ndarray


def unit(values):
    return values / np.sqrt(values @ values + 1e-12)


def share(size, other):
    return np.sqrt(size) / (np.sqrt(size) + np.sqrt(other))


def evaluate(layers, values):
    for place, layer in enumerate(layers):
        weights = unpack(layer["weights"]).reshape(len(values), -1)
        values = (np.maximum(values, 0) if place else values) @ weights + unpack(layer["biases"])
    return values


class Finder:
    def __init__(self, frames, layers):
        self.trace = np.concatenate([np.zeros(PAD), np.nan_to_num(frames)])
        self.slope = lfilter([1, 1, 0, -1, -1], 1, self.trace)
        self.envelope = lfilter([0.09], [1, -1.4, 0.49], np.abs(self.slope) + 1e-100)
        self.layers = layers
        self.kinds, self.previous = [Kind() for _ in range(4)], Kind()
        self.usual = self.latest = self.kinds[0]
        self.last_beat, self.last_fit = -(2**20), 0.0
        self.last_interval = self.usual_interval = 128.0
        self.swing, self.in_run = 0.0, False

    def judged_at(self, now, resolution):
        """The finding that frame `now` completes, if any."""
        peak = PAD + now - 32
        height = self.envelope[peak]
        if peak - 12 + np.argmax(self.envelope[peak - 12 : peak + 13]) != peak:
            return None
        if height <= resolution / 4:
            return None
        at, time = peak - 6, now - 38
        shape = self.shape(at, height, resolution)
        fits = {id(kind): self.fit(kind, at, height) for kind in [*self.kinds, self.previous]}
        overall = {key: (slope + wave) / 2 for key, (slope, wave, _) in fits.items()}
        nearest = max(self.kinds, key=lambda kind: overall[id(kind)])
        likeness = [
            value
            for kind in (self.usual, nearest, self.previous)
            for value in self.likeness(kind, *fits[id(kind)][:2], height)
        ]
        likeness[-1:] = [self.last_fit, nearest is self.usual]
        timing = self.timing(time - self.last_beat, nearest)
        inputs = np.array([*shape, *self.surroundings(peak, height), *likeness, *timing])
        odds = np.clip(evaluate(self.layers, inputs)[:3], -12, 12)
        found = Finding(
            time, height, *odds, overall[id(self.usual)], overall[id(self.previous)], inputs
        )
        if found.beat > 0 and time - self.last_beat >= 22:
            self.learn(found, at, nearest if overall[id(nearest)] >= 0.82 else None, fits)
        return found

    def shape(self, at, height, resolution):
        trace, core = self.trace, self.trace[at - 14 : at + 14]
        wider = trace[at - 15 : at + 15]
        rise, bend = np.sum((wider[2:] - wider[:-2]) ** 2) + 1e-80, np.sum(np.diff(wider, 2) ** 2)
        self.swing = np.ptp(core) + 1e-80
        self.sharpness = np.sqrt(rise) / self.swing
        level = trace[at - 32 : at + 32].mean()
        sign = 1 if core.max() - level >= level - core.min() else -1
        points = np.concatenate(
            [
                trace[at - 10 : at + 10],
                trace[at - 24 : at + 38].reshape(-1, 2).mean(axis=1),
                trace[at - 80 : at - 24].reshape(-1, 8).mean(axis=1),
            ]
        )
        return [
            *np.clip(sign * (points - level) / self.swing, -2.5, 2.5),
            min(self.sharpness, 8),
            min(np.sqrt(bend / rise), 4),
            share(height, self.swing),
            min(self.swing / resolution / 12, 1),
        ]

    def surroundings(self, peak, height):
        envelope, reaches = self.envelope, np.arange(4, 32, 4)
        bins = envelope[peak - 268 : peak - 12 : 2].reshape(16, 8).max(axis=1)[::-1]
        past = envelope[: peak + 33][::-1]
        loudest = np.max(past * (1 - 1 / 512) ** np.arange(len(past)))
        near = [*envelope[peak - reaches], *envelope[peak + reaches]]
        return share(np.array([*near, *bins, bins.min(), bins.mean(), loudest]), height)

    def slopes(self, at, height):
        return unit(self.slope[at - 14 : at + 26] / height)

    def wave(self, at):
        points = self.trace[at - 20 : at + 32].reshape(13, 4).sum(axis=1) / self.swing
        return unit(points - points.mean())

    def fit(self, kind, at, height):
        if not kind.height:
            return 0.0, 0.0, 0
        shift = max(range(-8, 8), key=lambda by: kind.slope @ self.slopes(at + by, height))
        slope = max(kind.slope @ self.slopes(at + shift, height), 0)
        return slope, kind.wave @ self.wave(at + shift), shift

    def likeness(self, kind, slope, wave, height):
        return [
            np.sqrt(max(1 - slope, 0)),
            np.sqrt(max(1 - wave, 0)),
            share(kind.height, height),
            share(kind.swing, self.swing),
            kind.sharpness / (kind.sharpness + self.sharpness),
            kind.weight / (kind.weight + 4),
        ]

    def timing(self, since, nearest):
        return [
            *np.minimum(since / 128, [0.5, 1.5, 6]),
            min(since / self.last_interval, 2.5),
            min(since / self.usual_interval, 2.5),
            min(abs(since / self.usual_interval - 1), 0.4),
            min(self.usual_interval / 128, 1.5),
            nearest.lead_in,
            nearest.lead_out,
            self.usual.lead_in,
        ]

    def learn(self, found, at, kind, fits):
        def pace(one):
            return max(1 / (1 + one.weight), 1 / 8)

        interval = found.time - self.last_beat
        relative = min(interval / self.usual_interval, 2.5)
        self.latest.lead_out += pace(self.latest) * (relative - self.latest.lead_out)
        shift = fits[id(kind)][2] if kind else 0
        if kind is None:
            after = next(place + 1 for place, one in enumerate(self.kinds) if one is self.usual)
            kind = min([self.kinds[after % 4], *self.kinds], key=lambda one: one.weight)
            kind.weight, kind.lead_out = 0.0, 1.0
        kind.lead_in += pace(kind) * (relative - kind.lead_in)
        for one, place in ((kind, at + shift), (self.previous, at)):
            one.slope = unit(one.slope + pace(one) * (self.slopes(place, found.height) - one.slope))
            one.wave = unit(one.wave + pace(one) * (self.wave(place) - one.wave))
            one.sharpness += pace(one) * (self.sharpness - one.sharpness)
            if not one.weight:
                one.height, one.swing = found.height, self.swing
            one.height = 0.75 * one.height + 0.25 * min(found.height, 2 * one.height)
            one.swing = 0.75 * one.swing + 0.25 * min(self.swing, 2 * one.swing)
        kind.weight += (2 * expit(found.beat) - 1) * (1 - 0.9 * expit(found.ventricular))
        for one in self.kinds:
            one.weight *= 1 if self.in_run and one is self.usual else 47 / 48
        if not self.in_run:
            self.usual = max([self.usual, *self.kinds], key=lambda one: one.weight)
        self.latest, self.last_beat, self.last_fit = kind, found.time, found.fit
        self.last_interval = min(interval, 384)
        aim = min(self.last_interval, 1.5 * self.usual_interval)
        self.usual_interval += (aim - self.usual_interval) / 6
