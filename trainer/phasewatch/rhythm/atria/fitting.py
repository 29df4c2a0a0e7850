"""Fits the network on stretches of many people's beats, joined end to end.

Real onsets and ends are few. The joins add many, so the network learns to follow a change quickly.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from phasewatch.arrays import Reals, Wholes
from phasewatch.rhythm.atria.series import UNKNOWN, Series
from phasewatch.rhythm.content import Layers, untrained_model
from phasewatch.rhythm.descent import Network
from phasewatch.rhythm.faults import Random, log_uniform
from phasewatch.scanning.rhythm_tracing import trace_atria
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.atria import GIVEN_NORMAL, GIVEN_UNSURE, GIVEN_VENTRICULAR
from phasewatch_edge.engine.state.heart.finder import RATE, REFRACTORY

WIDTHS = (32, 16, 1)
_PACES = [3e-3, 3e-3, 2e-3, 1e-3, 3e-4, 1e-4]
_SHARES = {"afdb": 0.55, "vitaldb": 0.35, "mitdb": 0.07, "nsrdb": 0.03}
_SCENE_BEATS = 600
_PASSES = 2.5  # How often the scenes hold each beat, on average.
_BETWEEN_SCENES = 100.0  # Seconds, after which the kernel starts afresh.
_KEPT_SHARE = 0.25  # Neighbouring beats say much the same.
_AF_WEIGHT = 1.5  # A miss is worse than a false alarm.


def fit_atria(series: Sequence[Series]) -> Layers:
    rng, runner, now = np.random.default_rng(0), Runner(untrained_model()), 0.0
    counts = Counter(one.database for one in series)
    shares = np.array([_SHARES[one.database] / counts[one.database] for one in series])
    inputs, labels = [], []
    for _ in range(round(_PASSES * sum(len(one.seconds) for one in series) / _SCENE_BEATS) + 1):
        seconds, kinds, af = _scene(series, shares / shares.sum(), rng)
        found = trace_atria(runner, now + seconds, kinds)
        now += seconds[-1] + _BETWEEN_SCENES
        kept = found.is_judged & (af != UNKNOWN) & (rng.random(len(af)) < _KEPT_SHARE)
        inputs.append(found.inputs[kept].astype(np.float32))
        labels.append(af[kept].astype(np.float32))
    examples, answers = np.vstack(inputs), np.concatenate(labels)[:, None]
    network = Network(examples, WIDTHS, rng)
    network.learn(examples, answers, np.where(answers, _AF_WEIGHT, 1).astype(np.float32), _PACES)
    return network.layers()


def _scene(series: Sequence[Series], shares: Reals, rng: Random) -> tuple[Reals, Wholes, Wholes]:
    """At another speed, with the jitter of a detector and some ventricular beats mistaken."""
    stretches, count = [], 0
    while count < _SCENE_BEATS:
        one, length = series[rng.choice(len(series), p=shares)], round(log_uniform(rng, 10, 300))
        start = int(rng.integers(1, max(len(one.seconds) - length, 2)))
        part = slice(start, start + length)
        intervals = np.diff(one.seconds[start - 1 : part.stop])
        stretches.append((intervals, one.kinds[part], one.af[part]))
        count += len(intervals)
    intervals, kinds, af = map(np.concatenate, zip(*stretches, strict=True))
    seconds = np.cumsum(intervals) * np.exp(rng.uniform(-0.25, 0.25))
    seconds += rng.normal(0, rng.uniform(0, 0.7) / RATE, count)
    is_mistaken = rng.random(count) < rng.choice([0, 0, 0.2, 1])
    kinds[is_mistaken & (kinds == GIVEN_VENTRICULAR)] = GIVEN_NORMAL
    kinds[np.diff(seconds, prepend=0) < REFRACTORY / RATE] = GIVEN_UNSURE
    return seconds, kinds, af
