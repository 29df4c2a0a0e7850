"""SToPS (Tan et al.): scores each lag by how round a loop it makes of short strands of signal."""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import pdist, squareform

from phasewatch.arrays import Reals, Wholes, spread_evenly

_LONGEST_LAG = 100
_LAGS_TRIED = 32
_STRANDS = 80
_STRAND_POINTS = 40
_FEWEST_VERTICES = 8


def spectrum(signal: Reals, seed: int = 0) -> tuple[Wholes, Reals]:
    """The lags tried, evenly spaced on a log scale, and the score of each."""
    longest = max(2, min(_LONGEST_LAG, len(signal) // 20))
    lags = np.unique(np.geomspace(2, longest, _LAGS_TRIED).round().astype(np.int64))
    # Every lag gets the same places, so that chance does not put peaks between neighbours.
    places = np.random.default_rng(seed).random(_STRANDS)
    return lags, np.array([_lag_score(signal, int(lag), places) for lag in lags])


def pick_lags(lags: Wholes, scores: Reals, dimension: int) -> list[int]:
    """The highest peaks, then the best other lags, each at least half as long again as another."""
    padded = np.pad(scores, 1, mode="edge")
    smooth = np.pad((padded[:-2] + 2 * scores + padded[2:]) / 4, 1)
    is_peak = (smooth[1:-1] >= smooth[:-2]) & (smooth[1:-1] > smooth[2:])
    is_peak &= smooth[1:-1] > 0.2 * smooth.max()
    chosen: list[int] = []
    for lag in lags[np.lexsort((-smooth[1:-1], ~is_peak))].tolist():
        if all(max(lag, other) >= 1.5 * min(lag, other) for other in chosen):
            chosen.append(lag)
    return sorted([0, *chosen[: dimension - 1]])


def _lag_score(signal: Reals, lag: int, places: Reals) -> float:
    steps = spread_evenly(np.arange(4 * lag), _STRAND_POINTS)
    starts = (places * max(len(signal) - 5 * lag, 0)).astype(np.int64)
    strands = [np.column_stack([signal[at + steps + lag], signal[at + steps]]) for at in starts]
    return float(np.mean([strand_score(one) for one in strands if np.isfinite(one).all()] or [0]))


def strand_score(points: Reals) -> float:
    """Circularity times efficiency of the most persistent loop, or 0 if there is none to trust."""
    loop = _most_persistent_loop(points)
    if len(loop) < _FEWEST_VERTICES:
        return 0.0
    try:
        hull_area = ConvexHull(points).volume
    except QhullError:
        return 0.0
    smaller, larger = np.linalg.eigvalsh(np.cov(loop.T))
    x, y = loop.T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    return float(smaller / larger * area / hull_area)


def _most_persistent_loop(points: Reals) -> Reals:
    from ripser import ripser  # Slow to import, and only this selection needs it.

    distances = squareform(pdist(points)).astype(np.float32)
    births, deaths = ripser(distances, distance_matrix=True, maxdim=1)["dgms"][1].T
    if not len(births) or max(deaths - births) < np.quantile(np.diag(distances, 1), 0.9):
        return points[:0]
    # The edge that closes the loop, and the way round by edges that were there before it.
    birth = births[np.argmax(deaths - births)]
    start, end = np.unravel_index(np.argmin(np.abs(distances - birth)), distances.shape)
    earlier = np.where(distances <= birth, distances.astype(float) ** 2, 0)
    earlier[start, end] = earlier[end, start] = 0
    previous = dijkstra(earlier, indices=start, return_predecessors=True)[1]
    path = [int(end)]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return points[path]
