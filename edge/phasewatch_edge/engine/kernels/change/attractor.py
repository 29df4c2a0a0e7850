"""The surprise of each step across an attractor network (Tan et al., 2023)."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.change.embedding import embed, is_filling
from phasewatch_edge.engine.kernels.change.index import search
from phasewatch_edge.engine.kernels.change.index_build import build
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.attractor import COST_STEPS, State

SURPRISE, DISTANCE = range(2)


@kernel
def prepare(network: State) -> None:
    build(network.nodes)


@kernel
def step(network: State, frame: Floats, statistics: Floats) -> bool:
    source, source_distance = network.last_node, network.last_distance
    if not embed(network.embedding, frame[0]):
        network.last_node = -1
        return is_filling(network.embedding)
    search(network.nodes, network.embedding.vector)
    target = network.nodes.found[0]
    distance = math.sqrt(network.nodes.found_squares[0] + 0.0) / network.reach
    network.last_node, network.last_distance = target, distance
    statistics[DISTANCE] = distance
    if source < 0:
        return is_filling(network.embedding)
    statistics[SURPRISE] = _surprise(network, source, target, max(source_distance, distance))
    return True


@kernel
def _surprise(network: State, source: int, target: int, distance: float) -> float:
    if distance > 1.0:
        return network.mean_weight * (1.0 + math.log(distance)) * network.unseen_cost
    if source == target:
        return 0.0
    cost = float(COST_STEPS)
    for edge in range(network.first_edges[source], network.first_edges[source + 1]):
        if network.targets[edge] == target:
            cost = network.costs[edge]
            break
    return network.weights[source] * network.unseen_cost * cost / COST_STEPS
