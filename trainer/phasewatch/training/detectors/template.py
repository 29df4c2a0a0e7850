"""Builds a prediction template ("Nonlinear slight parameter changes detection: a forecasting
approach"). docs/detectors/template.md lists the departures from the paper.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from phasewatch.arrays import Reals, Wholes, spread_evenly, stored
from phasewatch.dynamics.delays import embed, even_lags, is_complete
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, Watch
from phasewatch_edge.engine.state.change.embedding import MAX_DIMENSION, MAX_LAG, MAX_POINTS
from phasewatch_edge.engine.state.change.template import MAX_NEIGHBOURS, STATISTICS
from phasewatch_edge.errors import InputError

JOINT = False
_RIDGE = 1e-6
_MOST_EXAMPLES = 30_000
# A signal is taken for free of noise if local planes leave this share of one plane's error.
_EXACT_SHARE = 0.3
_LONG_DIMENSION = 8
_SAMPLES_FOR_LONG_VECTORS = 150
_NEIGHBOURHOODS = (2, 4, 10, 30)  # Examples for each coefficient of a plane.


@dataclass(frozen=True)
class Settings:
    delay: int | None = None
    dimension: int | None = None
    horizon: int = 1
    radius: float = 1.0
    neighbours: int = 1
    max_states: int = 1024
    prediction: str = "linear"
    watch: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_range("delay", self.delay, 1, MAX_LAG // MAX_DIMENSION)
        check_range("dimension", self.dimension, 1, MAX_DIMENSION)
        check_range("horizon", self.horizon, 1, MAX_LAG)
        check_range("radius", self.radius, 1e-3, 1e3)
        check_range("neighbours", self.neighbours, 1, MAX_NEIGHBOURS)
        check_range("max_states", self.max_states, 16, MAX_POINTS)
        for name in self.watch:
            check_choice("watch", name, *STATISTICS)
        check_choice("prediction", self.prediction, "linear", "constant")


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    signal = frames[:, 0]
    lags = _unfolding_lags(signal, settings)
    rows, times = _examples(signal, lags, settings.horizon)
    exact = _is_exact(rows[times])
    if not exact and settings.dimension is None and len(signal) >= _SAMPLES_FOR_LONG_VECTORS:
        # In noise, or in a long pattern, a state is told better by more of its past.
        delay = settings.delay or max(1 + (lags[1] > 1), lags[-1] // 4)
        lags = [delay * axis for axis in range(_LONG_DIMENSION)]
        rows, times = _examples(signal, lags, settings.horizon)
    size = _best_neighbourhood(rows[spread_evenly(times, _MOST_EXAMPLES)])[0]
    kept = spread_evenly(times, settings.max_states)
    gaps = neighbour_distances(rows[kept, 1:], kept, max(lags[-1], 1))
    radius = max(settings.radius * float(gaps.max()), 1e-4)
    # One visit to a corner that the baseline missed lasts about as long as the delay vector.
    visit = lags[-1] + 1
    watches = {
        "error": Watch("error", low=0.6, high=0.9, slack=0.15, span=min(visit, 8)),
        "misfit": Watch("misfit", low=0.85, high=0.99, slack=0.3, span=round(0.66 * visit)),
        "distance": Watch("distance", low=0.6, high=0.9, slack=0.2, span=visit + 5),
        "failure": Watch("failure", low=0, high=1, slack=0.7, span=25 * visit),
    }
    watched = settings.watch or (("misfit", "failure") if exact else ("error", "distance"))
    fixed = {
        "lags": lags,
        "horizon": settings.horizon,
        "radius": radius,
        "spacing": max(float(np.median(gaps)), 1e-4),
        "neighbours": settings.neighbours,
    }
    return Fit(
        parameters=fixed | _template(signal, lags, size, settings),
        watches=tuple(watches[name] for name in dict.fromkeys(watched)),
        account=f"lags {', '.join(map(str, lags))}; {len(kept)} states, radius {radius:.3g} SD",
        refit=lambda seen: fixed | _template(seen[:, 0], lags, size, settings),
    )


def is_noise_free(signal: Reals, settings: Settings) -> bool:
    """Whether it follows a curved rule so closely that a slight change of the rule would show."""
    moves = np.diff(signal[np.isfinite(signal)])
    if len(moves) < _SAMPLES_FOR_LONG_VECTORS - 1 or not np.median(np.abs(moves)):
        return False
    rows, times = _examples(signal, _unfolding_lags(signal, settings), settings.horizon)
    return _is_exact(rows[times])


def _is_exact(examples: Reals) -> bool:
    return _best_neighbourhood(examples)[1] < _EXACT_SHARE * _linear_miss(examples)


def _template(signal: Reals, lags: list[int], size: int, settings: Settings) -> dict[str, Any]:
    """The states, and at each a plane through the `size` nearest examples."""
    rows, times = _examples(signal, lags, settings.horizon)
    kept = rows[spread_evenly(times, settings.max_states)]
    states, futures, slopes = kept[:, 1:], kept[:, 0], np.zeros_like(kept[:, 1:])
    if settings.prediction == "linear":
        futures, slopes = local_planes(rows[spread_evenly(times, _MOST_EXAMPLES)], states, size)
    arrays = {"states": states, "futures": futures, "slopes": slopes}
    return {name: stored(values, "f4") for name, values in arrays.items()}


def _examples(signal: Reals, lags: list[int], horizon: int) -> tuple[Reals, Wholes]:
    """Rows of a value and the state `horizon` before it, and which of them are complete."""
    rows = embed(signal, [0, *(lag + horizon for lag in lags)])
    times = np.flatnonzero(is_complete(rows))
    if len(times) < 8:
        raise InputError(f"the baseline is too short or gappy for lags {lags}; give a longer one")
    return rows, times


def _unfolding_lags(signal: Reals, settings: Settings) -> list[int]:
    lags = even_lags(signal, delay=settings.delay, dimension=settings.dimension)
    if settings.delay is None and len(lags) > 1 and lags[1] > 2:
        # The delay that best unfolds a flow is too long to tell its next step.
        delay = max(2, round(lags[1] / 4))
        return [delay * axis for axis in range(settings.dimension or len(lags) + 1)]
    return lags


def _best_neighbourhood(examples: Reals) -> tuple[int, float]:
    """The size with which the first two thirds best predict the rest, and its median miss.

    Noise wants wide neighbourhoods, and curvature narrow ones.
    """
    early, late = np.split(examples[:_MOST_EXAMPLES], [2 * min(len(examples), _MOST_EXAMPLES) // 3])
    late = spread_evenly(late, 300)
    sizes = [factor * examples.shape[1] for factor in _NEIGHBOURHOODS]
    misses = [np.abs(local_planes(early, late[:, 1:], size)[0] - late[:, 0]) for size in sizes]
    best = int(np.argmin(np.mean(misses, axis=1)))
    return sizes[best], float(np.median(misses[best]))


def _linear_miss(examples: Reals) -> float:
    """The median miss of one plane through all examples."""
    inputs = np.column_stack([examples[:, 1:], np.ones(len(examples))])
    return float(
        np.median(np.abs(inputs @ np.linalg.lstsq(inputs, examples[:, 0])[0] - examples[:, 0]))
    )


def local_planes(examples: Reals, states: Reals, size: int) -> tuple[Reals, Reals]:
    """The future at each state and its slopes, from rows of a future and the state before it."""
    ranks = list(range(1, min(size, len(examples)) + 1))
    near = examples[cKDTree(examples[:, 1:]).query(states, k=ranks)[1]]
    centres = near.mean(axis=1)
    offsets = near - centres[:, None]
    moments = offsets.transpose(0, 2, 1) @ offsets
    spread = moments[:, 1:, 1:]
    # A little ridge keeps a slope tame across a direction in which the examples do not spread.
    ridge = _RIDGE * np.trace(spread, axis1=1, axis2=2) + 1e-12
    slopes = np.linalg.solve(
        spread + ridge[:, None, None] * np.eye(states.shape[1]), moments[:, 1:, :1]
    )[:, :, 0].clip(-1e3, 1e3)
    return centres[:, 0] + (slopes * (states - centres[:, 1:])).sum(axis=1), slopes


def neighbour_distances(states: Reals, times: Wholes, apart: int) -> Reals:
    """From each state to the nearest over `apart` steps away. The largest is the paper's r_min."""
    # Among so many neighbours, one at least is not a neighbour in time.
    crowd = np.searchsorted(times, times + apart, "right") - np.searchsorted(times, times - apart)
    ranks = list(range(1, min(int(crowd.max()) + 1, len(states)) + 1))
    distances, found = cKDTree(states).query(states, k=ranks)
    nearest = np.where(np.abs(times[found] - times[:, None]) > apart, distances, np.inf).min(axis=1)
    return np.asarray(np.where(np.isfinite(nearest), nearest, distances[:, -1]))
