"""The attractor network's block."""

import operator

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Ints, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.embedding import (
    Embedding,
    Index,
    load_embedding,
    load_index,
)

STATISTICS = ("surprise", "distance")
# An edge's cost is -ln p, stored in this many steps up to the cost of an unseen transition.
COST_STEPS = 255


class State(Block):
    embedding: Embedding
    nodes: Index
    first_edges: Constant[Ints]  # Node i has the edges first_edges[i] to first_edges[i + 1].
    targets: Constant[Ints]
    costs: Constant[Singles]
    weights: Constant[Floats]  # The paper's eta.
    mean_weight: float
    unseen_cost: float
    reach: float  # The paper's delta.
    last_node: int = -1
    last_distance: float = 0.0


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("nodes", "can describe one channel only")
    embedding = load_embedding(fields)
    nodes = load_index(fields, "nodes", len(embedding.lags))
    count = len(nodes.order)
    targets = fields.ints("targets", 0, count - 1)
    first_edges = fields.ints("first_edges", 0, len(targets), count + 1)
    if any(map(operator.gt, first_edges, first_edges[1:])):
        fields.fail("first_edges", "must not decrease")
    weights = fields.floats("weights", 0, 1, count)
    return State(
        embedding=embedding,
        nodes=nodes,
        first_edges=first_edges,
        targets=targets,
        costs=fields.singles("costs", 0, COST_STEPS, len(targets)),
        weights=weights,
        mean_weight=sum(weights) / count,
        unseen_cost=fields.number("unseen_cost", 0, 100),
        reach=fields.number("reach", 1e-9, 1e9),
    )


def memory(state: State, statistic: str) -> int:
    return state.embedding.span + 2
