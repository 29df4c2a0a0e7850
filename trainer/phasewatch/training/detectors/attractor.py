"""Builds an attractor network (Tan et al., Communications Physics 6, 340, 2023).

The baseline's delay vectors are thinned to nodes, and the steps between them become a Markov
chain. docs/detectors/attractor.md lists the departures from the paper.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from phasewatch.arrays import Reals, Wholes, restored, stored
from phasewatch.dynamics.delays import complete, embed, even_lags, is_complete
from phasewatch.dynamics.stops_lags import pick_lags, spectrum
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, Watch
from phasewatch_edge.engine.state.change.attractor import COST_STEPS
from phasewatch_edge.engine.state.change.embedding import MAX_DIMENSION, MAX_LAG, MAX_POINTS
from phasewatch_edge.errors import InputError

JOINT = False
_BATCH = 500
_MOST_SPATIAL_POINTS = 30_000
_EDGES_PER_NODE = 20


@dataclass(frozen=True)
class Settings:
    lags: tuple[int, ...] = ()
    selection: str = "information"
    delay: int | None = None
    dimension: int | None = None
    epsilon: float = 0.01
    max_nodes: int = 2048
    neighbours: int = 6
    shape: float = 1.0
    slack: float = 0.31
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("the number of lags", len(self.lags), 0, MAX_DIMENSION - 1)
        for lag in self.lags:
            check_range("a lag", lag, 0, MAX_LAG)
        check_choice("selection", self.selection, "information", "stops")
        check_range("delay", self.delay, 1, MAX_LAG // MAX_DIMENSION)
        check_range("dimension", self.dimension, 1, MAX_DIMENSION)
        check_range("epsilon", self.epsilon, 1e-6, 0.5)
        check_range("max_nodes", self.max_nodes, 16, MAX_POINTS)
        check_range("neighbours", self.neighbours, 1, 16)
        check_range("shape", self.shape, 0, 20)
        check_range("slack", self.slack, 0.01, 0.95)
        check_range("seed", self.seed, 0, 2**32)


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    signal = frames[:, 0]
    lags, notes = _choose_lags(signal, settings)
    vectors = embed(signal, lags)
    _check_steps(vectors, lags)
    epsilon = settings.epsilon * float(np.nanmax(signal) - np.nanmin(signal))
    nodes, epsilon = spatial_network(complete(vectors), epsilon, settings)
    reach = epsilon
    if len(nodes) > 1:
        reach = max(reach, float(np.quantile(cKDTree(nodes).query(nodes, k=2)[0][:, 1], 0.99)))
    fixed = {"lags": lags, "reach": reach, "unseen_cost": math.log(2 * len(_steps(vectors)))}
    parameters = _network(nodes, vectors, fixed, settings)

    def refit(seen: Reals) -> dict[str, Any]:
        """It keeps the nodes that these frames bear out, which is quicker than merging anew."""
        fewer = embed(seen[:, 0], lags)
        _check_steps(fewer, lags)
        gaps = cKDTree(complete(fewer)).query(nodes)[0]
        visited = gaps <= max(epsilon / 2, gaps.min())
        return _network(nodes[visited], fewer, fixed, settings)

    count, edges = (len(restored(parameters[name])) for name in ("weights", "targets"))
    return Fit(
        parameters=parameters,
        watches=(Watch("surprise", slack=settings.slack),),
        account=f"lags {', '.join(map(str, lags))}; {count} nodes, {edges} transitions",
        notes=notes,
        refit=refit,
    )


def _steps(vectors: Reals) -> Wholes:
    known = is_complete(vectors)
    return np.flatnonzero(known[:-1] & known[1:])


def _check_steps(vectors: Reals, lags: list[int]) -> None:
    if len(_steps(vectors)) < 8:
        raise InputError(f"the baseline is too short or gappy for lags {lags}; give a longer one")


def _network(
    nodes: Reals, vectors: Reals, fixed: dict[str, Any], settings: Settings
) -> dict[str, Any]:
    steps, reach, unseen_cost = _steps(vectors), fixed["reach"], fixed["unseen_cost"]
    flow = transition_weights(nodes, vectors[steps], vectors[steps + 1], reach, settings)
    kept = _without_sinks(flow)
    nodes, flow = nodes[kept], _strongest(flow[kept][:, kept], _EDGES_PER_NODE * settings.max_nodes)
    degrees = np.diff(flow.indptr)
    sources = np.repeat(np.arange(len(nodes)), degrees)
    costs = -np.log(flow.data / np.bincount(sources, flow.data, len(nodes))[sources])
    return fixed | {
        "nodes": stored(nodes, "f4"),
        "first_edges": stored(flow.indptr, "i4"),
        "targets": stored(flow.indices, "u2"),
        "costs": stored(np.round(np.minimum(costs / unseen_cost, 1) * COST_STEPS), "u1"),
        "weights": stored(_node_weights(sources, costs, degrees), "f4"),
    }


def _choose_lags(signal: Reals, settings: Settings) -> tuple[list[int], dict[str, Any]]:
    if settings.lags:
        return sorted({0, *settings.lags}), {}
    if settings.selection == "stops" and settings.delay is None:
        tried, scores = spectrum(signal, settings.seed)
        if scores.any():
            notes = {"stops": {"lags": tried.tolist(), "scores": scores.round(4).tolist()}}
            return pick_lags(tried, scores, settings.dimension or 3), notes
    return even_lags(signal, delay=settings.delay, dimension=settings.dimension), {}


def spatial_network(points: Reals, epsilon: float, settings: Settings) -> tuple[Reals, float]:
    """Add points in random batches and merge dense clusters. At the cap, epsilon grows."""
    points = np.random.default_rng(settings.seed).permutation(points)[:_MOST_SPATIAL_POINTS]
    nodes = points[:0]
    for start in range(0, len(points), _BATCH):
        nodes = _merge_clusters(np.vstack([nodes, points[start : start + _BATCH]]), epsilon)
        while len(nodes) > settings.max_nodes:
            epsilon *= 1.1
            nodes = _merge_clusters(nodes, epsilon)
    return np.unique(nodes.astype(np.float32), axis=0).astype(np.float64), epsilon


def _merge_clusters(nodes: Reals, epsilon: float) -> Reals:
    """Replace each tight cluster by its centre, the best connected first, until none is left."""
    while True:
        pairs = cKDTree(nodes).query_pairs(epsilon, output_type="ndarray")
        links = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(len(nodes),) * 2)
        links = (links + links.T).tocsr()
        degrees = np.diff(links.indptr)
        closed = (links @ links).multiply(links).sum(axis=1)
        hubs = np.flatnonzero((degrees >= 3) & (closed > 0.5 * degrees * (degrees - 1)))
        if not len(hubs):
            return nodes
        merged, centres = np.zeros(len(nodes), dtype=bool), []
        for hub in hubs[np.argsort(-degrees[hubs], kind="stable")]:
            cluster = links.indices[links.indptr[hub] : links.indptr[hub + 1]]
            if not merged[hub] and not merged[cluster].any():
                merged[hub] = merged[cluster] = True
                centres.append(nodes[cluster].mean(axis=0))
        nodes = np.vstack([nodes[~merged], centres])


def transition_weights(
    nodes: Reals, starts: Reals, ends: Reals, reach: float, settings: Settings
) -> "sparse.csr_array":
    """Each observed step adds weight between the nodes near its start and those near its end."""
    tree, ranks = cKDTree(nodes), list(range(1, settings.neighbours + 1))
    flow = sparse.csr_array((len(nodes), len(nodes)))
    for first in range(0, len(starts), 20_000):
        (near_start, sources), (near_end, targets) = (
            tree.query(points[first : first + 20_000], k=ranks, distance_upper_bound=reach)
            for points in (starts, ends)
        )
        misfit = np.hypot(near_start[:, :, None], near_end[:, None, :]) / reach
        sources, targets = np.broadcast_arrays(sources[:, :, None], targets[:, None, :])
        real = np.isfinite(misfit) & (sources != targets)
        weights = np.exp(-settings.shape * misfit[real])
        flow += sparse.csr_array((weights, (sources[real], targets[real])), shape=flow.shape)
    return flow


def _without_sinks(flow: "sparse.csr_array") -> Wholes:
    """The nodes that lead on. A one-way drift would lose them all, and then keeps them all."""
    alive = np.ones(flow.shape[0], dtype=bool)
    while (sinks := alive & (flow @ alive.astype(float) == 0)).any():
        alive &= ~sinks
    return np.flatnonzero(alive) if alive.mean() >= 0.5 else np.arange(len(alive))


def _strongest(flow: "sparse.csr_array", most: int) -> "sparse.csr_array":
    """Drop the least probable transitions until at most `most` are left."""
    flow = flow.tocsr()
    if flow.nnz > most:
        shares = flow.data / np.repeat(flow.sum(axis=1), np.diff(flow.indptr))
        flow.data[np.argsort(-shares, kind="stable")[most:]] = 0
        flow.eliminate_zeros()
    flow.sort_indices()
    return flow


def _node_weights(sources: Wholes, costs: Reals, degrees: Wholes) -> Reals:
    """The paper's eta: ln(degree) over the mean of -ln p, and 1 where there is no choice."""
    weights, branching = np.ones(len(degrees)), degrees > 1
    totals = np.bincount(sources, costs, len(degrees))[branching]
    weights[branching] = np.log(degrees[branching]) * degrees[branching] / totals
    return np.minimum(weights, 1.0)
