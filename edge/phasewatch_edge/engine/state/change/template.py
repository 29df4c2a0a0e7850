"""The prediction template's block."""

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.embedding import (
    LARGEST_COORDINATE,
    MAX_LAG,
    Embedding,
    Index,
    load_embedding,
    load_index,
)

STATISTICS = ("error", "misfit", "failure", "distance")
MAX_NEIGHBOURS = 256


class State(Block):
    embedding: Embedding
    states: Index
    futures: Constant[Singles]  # What follows each state.
    slopes: Constant[Singles]  # How that future moves with each coordinate, state after state.
    radius: float
    spacing: float
    predictions: Floats  # Two rings, as long as the horizon.
    allowances: Floats
    cursor: int = 0


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("states", "can describe one channel only")
    embedding = load_embedding(fields)
    dimension, limit = len(embedding.lags), LARGEST_COORDINATE
    states = load_index(
        fields, "states", dimension, fields.integer("neighbours", 1, MAX_NEIGHBOURS)
    )
    horizon = fields.integer("horizon", 1, MAX_LAG)
    return State(
        embedding=embedding,
        states=states,
        futures=fields.singles("futures", -limit, limit, len(states.order)),
        slopes=fields.singles("slopes", -limit, limit, len(states.points)),
        radius=fields.number("radius", 1e-9, 1e9),
        spacing=fields.number("spacing", 1e-9, 1e9),
        predictions=Floats.full(horizon, float("nan")),
        allowances=Floats.full(horizon, 1.0),
    )


def memory(state: State, statistic: str) -> int:
    return state.embedding.span + len(state.predictions) + 1
