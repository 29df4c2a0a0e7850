"""Fits the beat network in rounds.

Its inputs depend on the beats that it has already accepted. So each round runs the kernel with the
network so far, and teaches it on the very states that its own mistakes lead to.
"""

import math
from collections.abc import Sequence

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.rhythm.beats.labeller import RATE
from phasewatch.rhythm.beats.strips import NO, UNKNOWN, YES, Answers, Strip
from phasewatch.rhythm.content import Layers, first_guess, untrained_model
from phasewatch.rhythm.descent import Network, Singles
from phasewatch.scanning.rhythm_tracing import trace_candidates
from phasewatch_edge import Model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.finder import BEAT, SPIKE, VENTRICULAR

Examples = tuple[Singles, Singles, Singles]

WIDTHS = (96, 32, 3)
# Each round's share of the scenes, and the pace of each pass over the last two rounds' examples.
ROUNDS = (
    (0.08, [3e-3] * 3),
    (0.2, [3e-3] * 3),
    (0.4, [2e-3] * 3),
    (1.0, [1.5e-3, 1e-3, 1e-3, 5e-4, 3e-4, 1e-4, 3e-5]),
)
_MATCH = 0.15 * RATE
_EASY_ODDS, _EASY_SHARE = 5.0, 0.2


def fit_beats(scenes: Sequence[Strip]) -> Layers:
    rng = np.random.default_rng(0)
    layers, network, earlier = first_guess(), None, list[Examples]()
    counts = [math.ceil(share * len(scenes)) for share, _ in ROUNDS]
    with progress_bar("Learning beats", sum(counts), unit="scene") as bar:
        for count, (_, paces) in zip(counts, ROUNDS, strict=True):
            model, fresh = untrained_model(layers), []
            for place in rng.permutation(len(scenes))[:count]:
                fresh.append(_examples(scenes[place], model, rng, network is not None))
                bar.update()
            inputs, answers, weights = map(np.vstack, zip(*fresh, *earlier, strict=True))
            network = network or Network(inputs, WIDTHS, rng)
            network.learn(inputs, answers, weights, paces)
            layers, earlier = network.layers(), fresh
    return layers


def _examples(scene: Strip, model: Model, rng: np.random.Generator, thin: bool) -> Examples:
    """`thin` keeps only some of the candidates that the network already finds easy."""
    stride = 2 if rng.random() < 0.15 else 1
    rate = RATE * np.exp(rng.uniform(-0.18, 0.18)) / stride
    found = trace_candidates(Runner(model, rate), np.asarray(scene.values[::stride], float))
    times, odds, inputs = found.seconds * rate * stride, found.odds, found.inputs
    answers = _answers(scene, times)
    weights = (answers != UNKNOWN).astype(np.float32)
    weights[answers[:, BEAT] == NO, VENTRICULAR] *= 0.2
    errors = np.where(answers == YES, -odds, odds)
    errors[answers[:, BEAT] == NO, VENTRICULAR] = -np.inf
    easy = thin & ((errors < -_EASY_ODDS) | (weights == 0)).all(axis=1)
    weights[easy] /= _EASY_SHARE
    kept = weights.any(axis=1) & (~easy | (rng.random(len(times)) < _EASY_SHARE))
    return inputs[kept].astype(np.float32), answers[kept].astype(np.float32), weights[kept]


def _answers(scene: Strip, times: Reals) -> Answers:
    at = np.clip(np.round(times).astype(np.int64), 0, len(scene.values) - 1)
    answers = np.full((len(at), 3), UNKNOWN, np.int8)
    complete = scene.complete[at]
    answers[complete] = NO
    fallback = scene.fallback[at]
    answers[fallback != UNKNOWN, VENTRICULAR] = fallback[fallback != UNKNOWN]
    if len(scene.spikes) and len(at):
        answers[np.abs(times[:, None] - scene.spikes).min(axis=1) < 0.05 * RATE, SPIKE] = YES
    if len(scene.beats) and len(at):
        distances = np.abs(times[:, None] - scene.beats)
        answers[distances.min(axis=1) < _MATCH] = UNKNOWN
        nearest = distances.argmin(axis=0)
        found = (distances.min(axis=0) < _MATCH) & complete[nearest]
        answers[nearest[found]] = [YES, UNKNOWN, NO]
        answers[nearest[found], VENTRICULAR] = scene.kinds[found]
    return answers
