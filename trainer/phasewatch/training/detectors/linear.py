"""Fits the plainest stochastic equation of all: a linear one, in the channels themselves.

Its statistics come in deviations, which are measured on blocks that each fit has not seen.
docs/detectors/linear.md gives the reasons.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter

from phasewatch.arrays import Flags, Reals, spread_evenly, stored
from phasewatch.dynamics.delays import complete, embed, is_complete
from phasewatch.settings import check_choice, check_range
from phasewatch.training import folds
from phasewatch.training.detectors import Fit, Watch
from phasewatch.training.wander import independent_levels, spread_factor
from phasewatch_edge.engine.state.change import linear as limits
from phasewatch_edge.errors import InputError

JOINT = True
_ORDER = 7
_ROWS_PER_WEIGHT = 8
_MOST_ROWS = 50_000
_JUDGED_SHARE = 0.6  # Of the steps, where gaps keep the others from being predicted.
_RIDGES = (1e-3, 1e-2, 1e-1, 1.0, 1e3)
# Real machines move in ways that minutes of baseline do not show. So this share of a channel's
# variance is taken to be slow whatever it seemed, and the spread of its noise is doubled.
_HIDDEN_WANDER = 0.2
_NOISE_MARGIN = 2.0
# Channels that kept a balance through the baseline part a little in any later week.
_MARGINS = {"balance": 1.6}
# A channel's highest strain on the baseline counts as this many deviations at most.
_HIGHEST_SEEN = 3.5
_TINY = 1e-6
# A signal with next to no noise is fitted as if rounded to this share of its deviation, as it may
# well be when it is watched. Misses of under one last digit are only rounding.
_FINEST_DIGIT, _COARSEST_DIGIT = 0.02, 0.3


@dataclass(frozen=True)
class Settings:
    order: int | None = None
    memory: int = 10
    watch: tuple[str, ...] = limits.STATISTICS

    def __post_init__(self) -> None:
        check_range("order", self.order, 0, limits.MAX_ORDER)
        check_range("memory", self.memory, 1, limits.MAX_MEMORY)
        check_range("the number of statistics to watch", len(self.watch), 1, len(limits.STATISTICS))
        for name in self.watch:
            check_choice("a statistic to watch", name, *limits.STATISTICS)


@dataclass(frozen=True)
class _Equation:
    """What is fitted anew for each fold."""

    weights: Reals
    balancing: Reals
    unmixing: Reals

    def fields(self) -> dict[str, Any]:
        matrices = {name: stored(getattr(self, name), "f4") for name in ("balancing", "unmixing")}
        return {"weights": stored(self.weights, "f8"), **matrices}


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    centres, sizes = _centres(frames)
    order = _order(frames) if settings.order is None else settings.order
    is_clean, dither = _rounding(frames, order)
    frames = frames + dither
    offsets, fitted = _offsets(frames, centres, sizes), _misses(frames, _weights(frames, order))
    noises = _rms(fitted)
    ridges = _ridge(offsets), _ridge(fitted / noises)

    def equation(seen: Reals) -> _Equation:
        weights = _weights(seen, order)
        return _Equation(
            weights,
            _whitening(_offsets(seen, centres, sizes), ridges[0]),
            _whitening(_misses(seen, weights) / noises, ridges[1]),
        )

    balances, misses = np.full((2, *frames.shape), np.nan)
    for fold in folds.folds(frames):
        other = equation(folds.without(frames, fold))
        balances[fold] = offsets[fold] @ other.balancing
        own = _misses(frames, other.weights)[fold] / noises
        misses[fold] = np.where(is_complete(own)[:, None], own @ other.unmixing, own)
    level_spreads, spread_factors, levels = _level_spreads(offsets, settings.memory)
    balance_spreads, _, balance_levels = _level_spreads(balances, settings.memory)
    fixed = {
        "order": order,
        "memory": settings.memory,
        "centres": stored(centres, "f8"),
        "sizes": stored(sizes, "f8"),
        "noises": stored(noises, "f8"),
        "level_spreads": stored(level_spreads, "f8"),
        "balance_spreads": stored(balance_spreads, "f8"),
        **_strain_norms(misses, settings.memory, is_clean),
    }
    steps, a_step = np.isfinite(frames).any(axis=1).sum(), 1 / (2 * settings.memory)
    chances = {"level": levels.sum() / steps, "size": len(sizes) * a_step}
    chances["quiet"] = chances["size"]
    if len(sizes) > 1 and min(len(complete(balances)), len(complete(misses))) >= _ROWS_PER_WEIGHT:
        chances |= {"balance": balance_levels.sum() / steps, "action": a_step}
    watched = [name for name in dict.fromkeys(settings.watch) if name in chances]
    if not watched:
        raise InputError("linear.watch: balance and action need several channels; add another")
    return Fit(
        parameters=fixed | equation(frames).fields(),
        watches=tuple(
            Watch(name, low=0.9, high=1.0, chances=chances[name], margin=_MARGINS.get(name, 1.0))
            for name in watched
        ),
        account=f"order {order}; {len(centres)} centre{'s' * (len(centres) > 1)}",
        notes={"doubts": spread_factors.round(2).tolist()},
        refit=lambda seen: fixed | equation(seen + dither).fields(),
    )


def _centres(frames: Reals) -> tuple[Reals, Reals]:
    """The mean of each baseline that lies apart from those before it, and each channel's size."""
    sizes, centres = _rms(folds.centred(frames)), list[Reals]()
    for piece in sorted(folds.pieces(frames), key=lambda piece: piece.start - piece.stop):
        mean = folds.column_means(frames[piece])
        if all((np.abs(mean - centre) > sizes / 2).any() for centre in centres):
            centres.append(mean)
    return np.array(centres[: limits.MAX_CENTRES]), sizes


def _offsets(frames: Reals, centres: Reals, sizes: Reals) -> Reals:
    squares = [np.nansum(((frames - centre) / sizes) ** 2, axis=1) for centre in centres]
    return np.asarray((frames - centres[np.argmin(squares, axis=0)]) / sizes)


def _order(frames: Reals) -> int:
    """As high as the baseline's length and gaps allow, for nearly every channel."""
    known = np.median(np.isfinite(frames[:_MOST_ROWS]).sum(axis=0))
    for order in range(_ORDER, 0, -1):
        whole = np.median([len(_rows(one, order)) for one in frames[:_MOST_ROWS].T])
        if whole >= max(2 * _ROWS_PER_WEIGHT * order, _JUDGED_SHARE * known):
            return order
    return 0


def _rounding(frames: Reals, order: int) -> tuple[Flags, Reals]:
    """Which channels have no noise of their own to lose, and what to add to those for fitting."""
    known = (np.unique(one[np.isfinite(one)]) for one in frames.T)
    digits = np.array([np.diff(one).min(initial=np.inf) for one in known])
    digits = np.where(digits < _COARSEST_DIGIT, digits, 0).clip(_FINEST_DIGIT)
    is_clean = _rms(_misses(frames, _weights(frames, order))) < digits
    rounding = _FINEST_DIGIT * np.random.default_rng(0).uniform(-0.5, 0.5, frames.shape)
    return is_clean, rounding * is_clean


def _rows(channel: Reals, order: int) -> Reals:
    """Each move with those before it."""
    return complete(embed(np.diff(channel, prepend=np.nan), range(order + 1)))


def _weights(frames: Reals, order: int) -> Reals:
    """Moves predict moves, so that no channel is given a level to return to."""
    weights = np.zeros((frames.shape[1], order))
    for own, channel in zip(weights, frames.T, strict=True):
        rows = spread_evenly(_rows(channel, order), _MOST_ROWS)
        moments = rows.T @ rows
        ridge = (_TINY * moments[0, 0] + _TINY**2) * np.eye(order)
        own[:] = np.linalg.solve(moments[1:, 1:] + ridge, moments[1:, 0])
    return weights


def _misses(frames: Reals, weights: Reals) -> Reals:
    moves = np.diff(frames, axis=0, prepend=np.nan)
    misses = moves.copy()
    for back, column in enumerate(weights.T, 1):
        misses[back:] -= column * moves[:-back]
    return misses


def _whitening(values: Reals, ridge: float) -> Reals:
    """The symmetric one, whose every output stays as near as can be to its own channel."""
    rows = spread_evenly(complete(values), _MOST_ROWS)
    if len(rows) < _ROWS_PER_WEIGHT:
        return np.eye(values.shape[1])
    moments = (rows.T @ rows / len(rows) + ridge * np.eye(rows.shape[1])) / (1 + ridge)
    variances, axes = np.linalg.eigh(moments)
    return np.asarray(axes / np.sqrt(variances) @ axes.T)


def _ridge(values: Reals) -> float:
    """The one under which each half of the rows finds the other most likely."""
    rows = spread_evenly(complete(values), 5000)
    if len(rows) < 2 * _ROWS_PER_WEIGHT:
        return _RIDGES[-1]
    halves = np.array_split(rows, 2)

    def surprise(ridge: float) -> float:
        matrices = [_whitening(half, ridge) for half in reversed(halves)]
        return sum(
            float(((half @ matrix) ** 2).sum() / 2 - len(half) * np.linalg.slogdet(matrix)[1])
            for half, matrix in zip(halves, matrices, strict=True)
        )

    return min(_RIDGES, key=surprise)


def _level_spreads(values: Reals, memory: int) -> tuple[Reals, Reals, Reals]:
    """For each column: its running mean's spread, the factor in that, and independent levels."""
    means = [_smoothed(column, memory, 0.0) for column in values.T]
    levels = np.array([independent_levels(one) for one in means])
    slow = np.array([np.mean(one**2) for one in means])
    plain = (1 - _HIDDEN_WANDER) * slow + _HIDDEN_WANDER * _rms(values) ** 2
    # Only variance well beyond that of the noise's running mean is wander, and is widened.
    wander = np.maximum(slow - _rms(np.diff(values, axis=0)) ** 2 / (2 * memory - 1), 0)
    spreads = np.sqrt(
        plain + wander * (np.array([spread_factor(count) for count in levels]) ** 2 - 1)
    )
    return spreads, spreads / np.sqrt(plain), levels


def _strain_norms(misses: Reals, memory: int, is_clean: Flags) -> dict[str, Any]:
    strains = np.minimum(np.log1p((misses / limits.SOFT_MISS) ** 2), limits.LARGEST_STRAIN)
    sizes = [_smoothed(column, memory) for column in strains.T]
    series = {
        "size": sizes,
        "quiet": [-np.log(size + limits.LEAST_STRAIN) for size in sizes],
        "action": [_smoothed(strains.mean(axis=1), memory)],
    }
    norms = {}
    for name, runs in series.items():
        spreads = [max(one.std(), (one.max() - one.mean()) / _HIGHEST_SEEN) for one in runs]
        if name == "quiet":
            spreads = np.where(is_clean, 1 / _TINY, spreads).tolist()
        norms[f"{name}_usual"] = stored([one.mean() for one in runs], "f8")
        norms[f"{name}_spreads"] = stored(_NOISE_MARGIN * np.maximum(spreads, 1e-3), "f8")
    return norms


def _smoothed(series: Reals, memory: int, start: float = math.nan) -> Reals:
    """The running mean of its known values, from `start` or else from their mean."""
    known = series[np.isfinite(series)] if np.isfinite(series).any() else np.zeros(1)
    start = float(known.mean()) if math.isnan(start) else start
    return np.asarray(start + lfilter([1 / memory], [1, 1 / memory - 1], known - start))


def _rms(values: Reals) -> Reals:
    return np.maximum(np.sqrt(folds.column_means(values**2)), _TINY)
