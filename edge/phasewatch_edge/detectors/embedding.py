"""Blocks for a delay vector and for finding its nearest neighbours among stored points."""

from phasewatch_edge.blocks import Block, Floats, Ints, Singles
from phasewatch_edge.fields import Fields

MAX_DIMENSION = 16
MAX_LAG = 10_000
MAX_POINTS = 65_535
LARGEST_COORDINATE = 1e6
LEAF_SIZE = 16


class Embedding(Block):
    lags: Ints
    history: Floats  # A ring whose length is a power of two.
    vector: Singles
    seen: int = 0
    span: int


class Index(Block):
    """A balanced k-d tree. The kernel builds it at start, so models do not depend on its form."""

    points: Singles  # Point after point.
    order: Ints  # Which point stands at each place.
    axes: Ints  # Branch 1 is the root; the children of branch n are 2n and 2n + 1.
    splits: Singles
    leaves: Singles  # Leaf after leaf, and within a leaf axis after axis.
    members: Ints  # Which point stands in each slot of each leaf.
    pending: Ints
    pending_bounds: Singles
    found: Ints  # The result of a search, nearest first.
    found_squares: Singles
    dimension: int


def load_embedding(fields: Fields) -> Embedding:
    lags = fields.integers("lags", 0, MAX_LAG, most=MAX_DIMENSION)
    return Embedding(
        lags=Ints(lags),
        history=Floats.full(1 << max(lags).bit_length(), float("nan")),
        vector=Singles.full(len(lags)),
        span=max(lags),
    )


def load_index(fields: Fields, name: str, dimension: int, neighbours: int = 1) -> Index:
    points = fields.singles(name, -LARGEST_COORDINATE, LARGEST_COORDINATE)
    count, left_over = divmod(len(points), dimension)
    if left_over or not 1 <= count <= MAX_POINTS:
        fields.fail(name, f"must hold 1 to {MAX_POINTS} points of {dimension} values")
    depth = ((count - 1) // LEAF_SIZE).bit_length()
    leaves = 1 << depth
    return Index(
        points=points,
        order=Ints(range(count)),
        axes=Ints.full(leaves),
        splits=Singles.full(leaves),
        leaves=Singles.full(leaves * LEAF_SIZE * dimension, float("inf")),
        members=Ints.full(leaves * LEAF_SIZE),
        pending=Ints.full(depth + 1),
        pending_bounds=Singles.full(depth + 1),
        found=Ints.full(neighbours),
        found_squares=Singles.full(neighbours),
        dimension=dimension,
    )
