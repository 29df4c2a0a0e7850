"""The directed diffusion map on a bounded set of landmarks, and its extension to other points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from phasewatch.arrays import Reals, Wholes, spread_evenly
from phasewatch_edge.engine.state.change.sde import MAX_LATENT

_BATCH = 4096
_MOST_CANDIDATES = 10_000
_EIGENVALUES_KEPT = 10


@dataclass(frozen=True)
class DiffusionMap:
    landmarks: Reals
    epsilon: float
    direction: float

    def exponents(self, points: Reals, velocities: Reals) -> Reals:
        """Minus the log of the kernel: a row a point, a column a landmark. NaN axes drop out."""
        known, filled = np.isfinite(points), np.nan_to_num(points)
        scale = self.epsilon * known.sum(axis=1, keepdims=True)
        squares = (filled**2).sum(axis=1, keepdims=True) - 2 * filled @ self.landmarks.T
        squares += known @ (self.landmarks**2).T
        along = (velocities * filled).sum(axis=1, keepdims=True) - velocities @ self.landmarks.T
        return np.asarray(squares / scale + self.direction * (along / scale) ** 2)

    def extend(self, coordinates: Reals, points: Reals, velocities: Reals) -> Reals:
        parts = []
        for first in range(0, len(points), _BATCH):
            batch = slice(first, first + _BATCH)
            exponents = self.exponents(points[batch], velocities[batch])
            weights = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
            parts.append(weights @ coordinates / weights.sum(axis=1, keepdims=True))
        return np.vstack(parts)


def diffusion_map(
    points: Reals, velocities: Reals, count: int, bandwidth: float, direction: float
) -> tuple[DiffusionMap, Reals, Reals]:
    """The map, then its eigenvalues and eigenvectors without the constant one, largest first."""
    known = np.isfinite(points)
    usual = np.nansum(points, axis=0) / np.maximum(known.sum(axis=0), 1)
    whole = known.all(axis=1)
    rows = spread_evenly(np.flatnonzero(whole | (whole.sum() < count)), _MOST_CANDIDATES)
    candidates = np.where(known[rows], points[rows], usual)
    chosen = choose_landmarks(candidates, count)
    rows = rows[chosen]
    landmarks = candidates[chosen].astype(np.float32).astype(np.float64)
    mean_square = 2 * float(np.nanmean((points - usual) ** 2))
    # A landmark beyond the kernel's reach, such as an artefact, would take an axis for itself.
    farthest = float(np.mean((landmarks - usual) ** 2, axis=1).max())
    chart = DiffusionMap(landmarks, bandwidth * max(mean_square, farthest / 2, 1e-9), direction)
    kernel = np.exp(-chart.exponents(landmarks, velocities[rows]))
    # The directed kernel is not symmetric, and its own spectrum need not be real.
    kernel = (kernel + kernel.T) / 2
    roots = np.sqrt(kernel.sum(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(kernel / roots / roots.T)
    kept = slice(1, 1 + _EIGENVALUES_KEPT)
    vectors = (vectors / roots)[:, ::-1][:, kept]
    # An eigenvector's sign is arbitrary: let each rise with the inputs.
    rising = (landmarks.sum(axis=1) - landmarks.sum(axis=1).mean()) @ vectors >= 0
    return chart, values[::-1][kept], np.where(rising, vectors, -vectors)


def choose_landmarks(points: Reals, count: int) -> Wholes:
    """Half are spread over time, to follow the density. Each other is the point worst covered."""
    if len(points) <= count:
        return np.arange(len(points))
    chosen = list(spread_evenly(np.arange(len(points)), count // 2))
    squares = cdist(points, points[chosen], "sqeuclidean").min(axis=1)
    while len(chosen) < count and squares.max() > 0:
        chosen.append(squares.argmax())
        squares = np.minimum(squares, cdist(points, points[chosen[-1:]], "sqeuclidean")[:, 0])
    return np.sort(chosen)


def gap_dimension(eigenvalues: Reals) -> int:
    """How many eigenvalues stand before the widest gap."""
    return 1 + int(np.argmax(-np.diff(eigenvalues[: MAX_LATENT + 1])))
