"""Chooses the levels of the InSync statistic (Iquebal et al., arXiv:1701.00610).

docs/detectors/insync.md lists the departures from the paper.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.dynamics import itd
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, Watch
from phasewatch_edge.engine.state.change.insync import (
    ENERGY_RANGE,
    LONGEST_HALF_WAVE,
    PEAK_RANGE,
    STATISTICS,
)
from phasewatch_edge.engine.state.change.itd import MAX_LEVELS, MAX_WAIT, TINY
from phasewatch_edge.errors import InputError

JOINT = False
_MOST_STEPS = 500_000
_FEWEST_STEPS = 8
_FEWEST_EXTREMA = 50
_WAIT_QUANTILE = 0.99
_LATENCY_STEPS = 256
_LATENCY_SECONDS = 2.0
_STRONG_EDGES = 0.1
_BATCHES = 20
_PEAKS = 30
_SLACK_PER_WANDER = 1.2
_MOST_SLACK = 0.3
_LEAST_SLACK = 0.03
# Minutes of a waveform this fast understate its drift over hours, and an alarm must end soon.
_WAVEFORM_RATE, _WAVEFORM_SLACK = 8.0, 0.25


@dataclass(frozen=True)
class Settings:
    levels: tuple[int, ...] = ()
    base: int | None = None
    max_latency: int | None = None
    watch: tuple[str, ...] = ()
    least_slack: float | None = None

    def __post_init__(self) -> None:
        for level in self.levels:
            check_range("a level", level, 1, MAX_LEVELS)
        check_range("base", self.base, 1, MAX_LEVELS)
        check_range("max_latency", self.max_latency, 4, 2 * MAX_WAIT * MAX_LEVELS)
        check_range("least_slack", self.least_slack, 0.001, 0.9)
        for name in self.watch:
            check_choice("a statistic to watch", name, *STATISTICS, "trend:above", "trend:below")
        if self.levels and self.base is not None and self.base not in self.levels:
            raise InputError(f"base is {self.base}, but must be one of the levels")


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    if settings.least_slack is None and rate >= _WAVEFORM_RATE:
        settings = replace(settings, least_slack=_WAVEFORM_SLACK)
    signal = frames[-_MOST_STEPS:, 0]
    known = np.isfinite(signal)
    if known.sum() < _FEWEST_STEPS:
        raise InputError("the baseline is too short or gappy for insync; give a longer --baseline")
    rotations, waits = _levels(signal, rate, settings)
    agreement = mutual_agreement(rotations[:, known])
    levels = sorted(set(settings.levels)) or best_cluster(agreement, settings.base)
    base = settings.base or _most_central(agreement, levels)
    waits = waits[: max(levels)]
    # Even the shortest baseline must end a few half-waves after the latency has passed.
    longest = min(2 * waits[base - 1], LONGEST_HALF_WAVE, max(len(signal) // 10, 2))
    starts = itd.knots(itd.sign_changes(rotations[base - 1], TINY), len(signal), longest)
    lengths = np.add.reduceat(known.astype(float), starts)
    all_energies = np.add.reduceat(rotations**2 * known, starts, axis=1)[:, lengths > 0]
    amplitudes = np.sqrt(all_energies / lengths[lengths > 0])
    drifting = {
        "amplitude": amplitudes[base - 1],
        "detail": amplitudes[0],
        "stillness": _stillness(signal[known]),
        "trend": (signal - rotations[: len(waits)].sum(axis=0))[known],
    }
    energies = all_energies[np.array(levels) - 1]
    usual = np.clip(energies.mean(axis=1), *ENERGY_RANGE)
    latency = 2 * sum(waits)
    return Fit(
        parameters={
            "waits": waits,
            "levels": levels,
            "base": base,
            "longest": longest,
            "energies": usual.tolist(),
            "peaks": np.clip(energies.max(axis=1) / usual, *PEAK_RANGE).tolist(),
        },
        watches=_watches(drifting, settings),
        account=f"levels {', '.join(map(str, levels))}; base {base}; {latency} steps of latency",
        notes={"levels": levels, "base": base, "agreement": agreement.round(3).tolist()},
    )


def _levels(signal: Reals, rate: float, settings: Settings) -> tuple[Reals, list[int]]:
    """The rotations as the kernel will see them, and each level's wait, as deep as is useful."""
    needed = max((*settings.levels, settings.base or 1))
    budget = settings.max_latency or max(_LATENCY_STEPS, math.ceil(_LATENCY_SECONDS * rate))
    trend, known = itd.bridged(signal, 0.0), np.isfinite(signal)
    rotations: list[Reals] = []
    waits: list[int] = []
    while len(waits) < MAX_LEVELS:
        turns = itd.extrema(trend, TINY)
        wait = _usual_wait(turns, known)
        if settings.max_latency and not waits:
            wait = min(wait, budget // 2)
        in_time = 2 * (sum(waits) + wait) <= budget
        if len(waits) >= needed and not (in_time and len(turns) >= _FEWEST_EXTREMA):
            break
        if waits and (len(turns) < 3 or (settings.max_latency and not in_time)):
            remedy = "a longer --baseline" if len(turns) < 3 else "a higher insync.max_latency"
            raise InputError(
                f"insync cannot reach level {needed}; choose up to {len(waits)}, or give {remedy}"
            )
        smoother = itd.trend_through(trend, itd.knots(turns, len(trend), wait), TINY)
        rotations.append(trend - smoother)
        waits.append(wait)
        trend = smoother
    return np.array(rotations), waits


def _usual_wait(turns: Wholes, known: Flags) -> int:
    """Long enough for nearly every extremum to come. Time lost in gaps does not count."""
    spans = np.diff(np.cumsum(known)[turns])
    wait = np.quantile(spans, _WAIT_QUANTILE) if len(spans) else MAX_WAIT
    return max(2, min(math.ceil(wait), MAX_WAIT, len(known) // 10))


def mutual_agreement(rotations: Reals) -> Reals:
    """|cos| of the angle between each two levels (equation 14, over the whole baseline)."""
    products = rotations @ rotations.T
    norms = np.sqrt(np.diag(products))
    return np.asarray(np.abs(products) / (np.outer(norms, norms) + TINY))


def best_cluster(agreement: Reals, base: int | None = None) -> list[int]:
    """The levels, from 1, that the strongest edges join with the highest mean agreement."""
    edges = np.triu(agreement, 1)
    if not edges.any():
        return [base or 1]
    # The strongest edge is always at or above this, so there is always a cluster.
    cut = np.quantile(edges[np.triu_indices(len(edges), 1)], 1 - _STRONG_EDGES)
    labels = connected_components((edges >= cut) & (edges > 0), directed=False)[1]
    clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def mean_agreement(cluster: Wholes) -> float:
        return float(edges[np.ix_(cluster, cluster)].sum()) / max(math.comb(len(cluster), 2), 1)

    best = clusters[labels[base - 1]] if base else max(clusters, key=mean_agreement)
    return [int(index) + 1 for index in best]


def _most_central(agreement: Reals, levels: list[int]) -> int:
    """The level that agrees most with the others. A pair always ties, and level 1 then loses:
    its half-waves can be single samples, which have no phase.
    """
    if len(levels) == 2:
        return levels[levels[0] == 1]
    chosen = np.array(levels) - 1
    return levels[int(np.argmax(agreement[np.ix_(chosen, chosen)].sum(axis=1)))]


def _stillness(signal: Reals) -> Reals:
    """Steps since the last extremum."""
    steps, latest = np.arange(len(signal)), np.zeros(len(signal))
    turns = itd.extrema(signal, TINY)
    latest[turns] = turns
    return np.asarray(steps - np.maximum.accumulate(latest))


def _watches(drifting: dict[str, Reals], settings: Settings) -> tuple[Watch, ...]:
    """`drifting` holds the baseline's values of the statistics in which small shifts matter."""
    watches = [Watch("insync"), Watch("length", "below", low=0.5)]
    # From just under the highest values, or every heartbeat would keep an alarm from ending.
    top = max(1 - _PEAKS / len(drifting["trend"]), 0.5)
    watches += [Watch(name, brief=True, low=top, high=1.0) for name in ("burst", "swing")]
    watches += [Watch("amplitude", "below", low=0.5), Watch("detail", "below", low=0.5)]
    watches += [_lasting(name, "above", values, settings) for name, values in drifting.items()]
    watches.append(_lasting("trend", "below", -drifting["trend"], settings))
    chosen = [
        watch
        for name in settings.watch or STATISTICS
        for watch in watches
        if name in (watch.statistic, f"{watch.statistic}:{watch.side}")
    ]
    return tuple(dict.fromkeys(chosen))


def _lasting(
    name: str, side: Literal["above", "below"], values: Reals, settings: Settings
) -> Watch:
    """A CUSUM for a small shift. The more the baseline wanders, the more slack it needs."""
    watch = Watch(name, side, low=0.1, high=0.9)
    low, high = np.quantile(values, [watch.low, watch.high])
    evidence = np.clip((values - low) / (high - low + TINY), 0, 1)
    means = [part.mean() for part in np.array_split(evidence, min(_BATCHES, len(evidence)))]
    slack = _SLACK_PER_WANDER * float(np.std(means) / (1 - evidence.mean() + TINY))
    if slack > _MOST_SLACK:
        # No small shift could be told from the wandering, so look for a large one.
        return Watch(name, side, low=0.5, stretch=2.0, slack=_MOST_SLACK)
    return replace(watch, slack=max(slack, settings.least_slack or _LEAST_SLACK))
