"""Fits a latent stochastic system (Feng et al., arXiv:2309.03842).

A directed diffusion map takes the baseline to a few coordinates, and a stochastic differential
equation is fitted to them. docs/detectors/sde.md lists the departures from the paper.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewatch.arrays import Reals, restored, spread_evenly, stored
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, Watch
from phasewatch.training.detectors.sde_equation import Equation, fit_equation
from phasewatch.training.detectors.sde_inputs import amplitude_points, mean_points, octave_centres
from phasewatch.training.detectors.sde_map import diffusion_map, gap_dimension
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.state.change import sde as limits
from phasewatch_edge.engine.state.change.embedding import MAX_DIMENSION, MAX_LAG
from phasewatch_edge.errors import InputError

JOINT = True
_WATCHES = {
    # Only points beyond all of a typical block can raise this chart: nearer ones are for the rest.
    "distance": Watch("distance", low=0.95, high=0.999, stretch=2.0, slack=1.0),
    "action": Watch("action"),
    "entropy": Watch("entropy"),
    "transition": Watch("transition", stretch=3.0),
}
_FEWEST_STEPS = 8
_MOST_STEPS = 100_000
_AMPLITUDE_SECONDS = 0.25
# The share of the baseline that lies beyond each side of the home region.
_HOME_TAIL = 0.025


@dataclass(frozen=True)
class Settings:
    inputs: str = "means"
    block: int | None = None
    bands: tuple[float, ...] = ()
    muscle: float = 0.0
    lags: tuple[int, ...] = ()
    landmarks: int = 128
    bandwidth: float = 10.0
    direction: float = 1.0
    dimension: int | None = None
    degree: int = 3
    noise_degree: int = 2
    window: int | None = None
    match_length: int = 2
    match_extension: int = 1
    tolerance: float = 0.5
    indicators: tuple[str, ...] = ("distance", "action")

    def __post_init__(self) -> None:
        check_choice("inputs", self.inputs, "means", "amplitudes")
        check_range("block", self.block, 1, limits.MAX_BLOCK)
        check_range("the number of bands", len(self.bands), 0, limits.MAX_BANDS)
        check_range("muscle", self.muscle, 0, 100)
        check_range("the number of lags", len(self.lags), 0, MAX_DIMENSION - 1)
        for lag in self.lags:
            check_range("a lag", lag, 0, MAX_LAG)
        check_range("landmarks", self.landmarks, _FEWEST_STEPS, limits.MAX_LANDMARKS)
        check_range("bandwidth", self.bandwidth, 0.01, 100)
        check_range("direction", self.direction, 0, 1000)
        check_range("dimension", self.dimension, 1, limits.MAX_LATENT)
        check_range("degree", self.degree, 1, limits.MAX_DEGREE)
        check_range("noise_degree", self.noise_degree, 0, limits.MAX_DEGREE - 1)
        check_range("window", self.window, 2, limits.MAX_WINDOW)
        check_range("match_length", self.match_length, 1, limits.MAX_WINDOW)
        check_range("match_extension", self.match_extension, 1, limits.MAX_WINDOW)
        check_range("tolerance", self.tolerance, 0.001, 100)
        check_range("the number of indicators", len(self.indicators), 1, len(_WATCHES))
        for name in self.indicators:
            check_choice("an indicator", name, *_WATCHES)


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    points, layout = _points(frames, rate, settings)
    parameters, notes = _system(points, settings, layout["block"] / rate)
    alike = replace(settings, dimension=parameters["dimension"], window=parameters["window"])

    def refit(seen: Reals) -> dict[str, Any]:
        blocks = seen[: len(points) * layout["block"]].reshape(len(points), -1)
        is_seen = np.isfinite(blocks).any(axis=1, keepdims=True)
        return layout | _system(np.where(is_seen, points, np.nan), alike, 1.0)[0]

    return Fit(
        parameters=layout | parameters,
        watches=tuple(_WATCHES[name] for name in dict.fromkeys(settings.indicators)),
        account=f"{points.shape[1]} {settings.inputs} every {duration(layout['block'] / rate)}; "
        f"latent dimension {parameters['dimension']}, "
        f"drift of degree {restored(parameters['powers']).max()}",
        notes=notes,
        refit=refit,
    )


def _system(
    points: Reals, settings: Settings, seconds: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters of the map and its equation, and the notes on them."""
    known = np.isfinite(points).sum(axis=1) > 0
    steps = spread_evenly(np.flatnonzero(known[:-1] & known[1:]), _MOST_STEPS)
    if len(steps) < _FEWEST_STEPS:
        raise InputError(
            f"the baseline gives sde {len(steps)} steps to fit, and it needs {_FEWEST_STEPS}; "
            "give a longer --baseline, or a smaller sde.block or sde.lags"
        )
    rows = np.union1d(steps, steps + 1)
    velocities = np.nan_to_num(points[rows] - points[rows - 1]) * (rows > 0)[:, None]
    latent, eigenvalues, chart = _reduce(points[rows], velocities, settings)
    starts = np.searchsorted(rows, steps)
    equation = fit_equation(
        latent[starts], latent[starts + 1], settings.degree, settings.noise_degree
    )
    return (
        chart | _stored_equation(equation) | _indicators(latent, settings),
        {"eigenvalues": _plain(eigenvalues), **_curves(equation, latent, seconds)},
    )


def _points(frames: Reals, rate: float, settings: Settings) -> tuple[Reals, dict[str, Any]]:
    if settings.lags and (settings.inputs != "means" or frames.shape[1] > 1):
        raise InputError("sde.lags is for the means of one channel; leave it out")
    if settings.inputs == "means":
        if settings.bands:
            raise InputError("sde.bands is for amplitudes; add --set sde.inputs=amplitudes")
        return mean_points(frames, settings.block or 1, settings.lags)
    centres = settings.bands or octave_centres(rate)
    for centre in centres:
        check_range("a band of sde, in Hz,", centre, 2e-6 * rate, 0.48 * rate)
    block = settings.block or max(4, round(_AMPLITUDE_SECONDS * rate))
    return amplitude_points(frames, block, [one / rate for one in centres], rate, settings.muscle)


def _reduce(
    points: Reals, velocities: Reals, settings: Settings
) -> tuple[Reals, Reals, dict[str, Any]]:
    """The latent points, with mean 0 and deviation 1; the eigenvalues; the map's parameters."""
    chart, eigenvalues, vectors = diffusion_map(
        points, velocities, settings.landmarks, settings.bandwidth, settings.direction
    )
    vectors = vectors[:, : settings.dimension or gap_dimension(eigenvalues)]
    latent = chart.extend(vectors, points, velocities)
    spread = latent.std(axis=0)
    if spread.min() < 1e-9:
        raise InputError(
            "the baseline varies too little for sde to map it; "
            "choose another --baseline, or a smaller sde.block or sde.dimension"
        )
    centre = latent.mean(axis=0) / spread
    parameters = {
        "dimension": vectors.shape[1],
        "landmarks": stored(chart.landmarks, "f4"),
        "coordinates": stored(vectors / spread, "f4"),
        "centre": stored(centre, "f8"),
        "epsilon": chart.epsilon,
        "direction": chart.direction,
    }
    return latent / spread - centre, eigenvalues, parameters


def _stored_equation(equation: Equation) -> dict[str, Any]:
    return {
        "powers": stored(equation.powers, "u1"),
        "drift": stored(equation.drift, "f8"),
        "noise": stored(equation.noise, "f8"),
        "least_noise": stored(equation.least_noise, "f8"),
        "most_noise": stored(equation.most_noise, "f8"),
    }


def _indicators(latent: Reals, settings: Settings) -> dict[str, Any]:
    window = settings.window or int(np.clip(len(latent) // 3, 4, 40))
    return {
        "window": window,
        "recent": max(window // 10, 1),
        "match_length": settings.match_length,
        "match_extension": settings.match_extension,
        "tolerance": settings.tolerance,
        "home_low": stored(np.quantile(latent, _HOME_TAIL, axis=0), "f8"),
        "home_high": stored(np.quantile(latent, 1 - _HOME_TAIL, axis=0), "f8"),
    }


def _curves(equation: Equation, latent: Reals, seconds: float) -> dict[str, list[float]]:
    """Drift a second, and noise a root second, along the first axis with the others at 0."""
    low, high = np.quantile(latent[:, 0], [0.005, 0.995])
    grid = np.linspace(low, high, 33)
    terms = grid[:, None] ** equation.powers[:, 0] * ~equation.powers[:, 1:].any(axis=1)
    bounds = equation.least_noise[0], equation.most_noise[0]
    variance = np.exp(np.clip(terms @ equation.noise[0], *bounds))
    return {
        "latent": _plain(grid),
        "drift": _plain(terms @ equation.drift[0] / seconds),
        "noise": _plain(np.sqrt(variance / seconds)),
    }


def _plain(values: Reals) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
