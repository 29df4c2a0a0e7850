"""Builds a prediction template ("Nonlinear slight parameter changes detection: a forecasting
approach"). docs/detectors/template.md lists the departures from the paper.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from phasewatch.arrays import Reals, Wholes, spread_evenly, stored
from phasewatch.delays import embed, even_lags, is_complete
from phasewatch.detectors import Fit, Watch
from phasewatch.settings import check_choice, check_range
from phasewatch_edge.detectors.embedding import MAX_DIMENSION, MAX_LAG, MAX_POINTS
from phasewatch_edge.detectors.template import MAX_NEIGHBOURS
from phasewatch_edge.errors import InputError

JOINT = False
_RIDGE = 1e-6
_MOST_EXAMPLES = 30_000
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

    def __post_init__(self) -> None:
        check_range("delay", self.delay, 1, MAX_LAG // MAX_DIMENSION)
        check_range("dimension", self.dimension, 1, MAX_DIMENSION)
        check_range("horizon", self.horizon, 1, MAX_LAG)
        check_range("radius", self.radius, 1e-3, 1e3)
        check_range("neighbours", self.neighbours, 1, MAX_NEIGHBOURS)
        check_range("max_states", self.max_states, 16, MAX_POINTS)
        check_choice("prediction", self.prediction, "linear", "constant")


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    signal = frames[:, 0]
    lags = _choose_lags(signal, settings)
    rows = embed(signal, [0, *(lag + settings.horizon for lag in lags)])
    times = np.flatnonzero(is_complete(rows))
    if len(times) < 8:
        raise InputError(f"the baseline is too short or gappy for lags {lags}; give a longer one")
    kept = spread_evenly(times, settings.max_states)
    states, futures = rows[kept, 1:], rows[kept, 0]
    slopes = np.zeros_like(states)
    if settings.prediction == "linear":
        futures, slopes = local_planes(rows[spread_evenly(times, _MOST_EXAMPLES)], states)
    gaps = neighbour_distances(states, kept, max(lags[-1], 1))
    radius = max(settings.radius * float(gaps.max()), 1e-4)
    # One visit to a corner that the baseline missed lasts about as long as the delay vector.
    visit = lags[-1] + 1
    watches = (
        Watch("misfit", low=0.9, high=0.99, slack=0.4, span=(visit + 1) // 2)
        if settings.prediction == "linear"
        else Watch("error", span=(visit + 1) // 2),
        Watch("failure", low=0, high=1, slack=0.5, span=4 * visit),
    )
    return Fit(
        parameters={
            "lags": lags,
            "horizon": settings.horizon,
            "states": stored(states, "f4"),
            "futures": stored(futures, "f4"),
            "slopes": stored(slopes, "f4"),
            "radius": radius,
            "spacing": max(float(np.median(gaps)), 1e-4),
            "neighbours": settings.neighbours,
        },
        watches=watches,
        account=f"lags {', '.join(map(str, lags))}; {len(states)} states, radius {radius:.3g} SD",
    )


def _choose_lags(signal: Reals, settings: Settings) -> list[int]:
    lags = even_lags(signal, delay=settings.delay, dimension=settings.dimension)
    if settings.delay is None and len(lags) > 1 and lags[1] > 2:
        # The delay that best unfolds a flow is too long to tell its next step.
        delay = math.ceil(lags[1] / 3)
        return [delay * axis for axis in range(settings.dimension or len(lags) + 1)]
    return lags


def local_planes(examples: Reals, states: Reals) -> tuple[Reals, Reals]:
    """The future at each state and its slopes, from rows of a future and the state before it.

    Noise wants wide neighbourhoods and curvature narrow ones. The width taken is the one with
    which the first two thirds of the examples best predict the rest.
    """
    early, late = np.split(examples, [2 * len(examples) // 3])
    late = spread_evenly(late, 300)
    sizes = [factor * examples.shape[1] for factor in _NEIGHBOURHOODS]
    misses = [np.abs(_planes(early, late[:, 1:], size)[0] - late[:, 0]).mean() for size in sizes]
    return _planes(examples, states, sizes[int(np.argmin(misses))])


def _planes(examples: Reals, states: Reals, size: int) -> tuple[Reals, Reals]:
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
