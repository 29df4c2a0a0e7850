"""Blocks for a delay vector and for finding its nearest neighbours among stored points."""

import math

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Ints, Singles
from phasewatch_edge.engine.fields import Fields

MAX_DIMENSION = 16
MAX_LAG = 10_000
MAX_POINTS = 65_535
LARGEST_COORDINATE = 1e6
LANES = 16  # The points, or the boxes of a branch, that are measured at once.
# A large leaf costs less than the mispredicted branches of finding several small ones.
LEAF_GROUPS = 4
LEAF_SIZE = LEAF_GROUPS * LANES


class Embedding(Block):
    lags: Ints
    history: Floats  # A ring whose length is a power of two.
    vector: Singles
    seen: int = 0
    span: int


class Index(Block):
    """A tree of boxes. The kernel builds it at start, so models do not depend on its form."""

    points: Constant[Singles]  # Point after point.
    order: Constant[Ints]  # Which point stands at each place.
    leaves: Constant[Singles]  # Group after group of lanes, and within a group axis after axis.
    members: Constant[Ints]  # Which point stands in each lane of each leaf.
    lows: Constant[Singles]  # The corners of each branch's boxes, laid out as the leaves are.
    highs: Constant[Singles]
    first_branches: Ints  # Of each level, from the root down.
    path: Ints  # The branch that a search is in at each level, counted within that level.
    bounds: Singles  # How near each box on that path can be, if it has not been searched.
    squares: Singles  # The squared distances within one leaf.
    found: Ints  # The result of a search, nearest first.
    found_squares: Singles
    dimension: int


def load_embedding(fields: Fields) -> Embedding:
    lags = fields.integers("lags", 0, MAX_LAG, most=MAX_DIMENSION)
    return Embedding(
        lags=Ints(lags),
        history=Floats.full(1 << max(lags).bit_length(), math.nan),
        vector=Singles.full(len(lags)),
        span=max(lags),
    )


def load_index(fields: Fields, name: str, dimension: int, neighbours: int = 1) -> Index:
    points = fields.singles(name, -LARGEST_COORDINATE, LARGEST_COORDINATE)
    count, left_over = divmod(len(points), dimension)
    if left_over or not 1 <= count <= MAX_POINTS:
        fields.fail(name, f"must hold 1 to {MAX_POINTS} points of {dimension} values")
    leaves = 1 << ((count - 1) // LEAF_SIZE).bit_length()
    sizes = [math.ceil(leaves / LANES)]
    while sizes[0] > 1:
        sizes.insert(0, math.ceil(sizes[0] / LANES))
    corners = sum(sizes) * LANES * dimension
    return Index(
        points=points,
        order=Ints(range(count)),
        leaves=Singles.full(leaves * LEAF_SIZE * dimension, math.inf),
        members=Ints.full(leaves * LEAF_SIZE),
        lows=Singles.full(corners, math.inf),
        highs=Singles.full(corners, -math.inf),
        first_branches=Ints(sum(sizes[:level]) for level in range(len(sizes))),
        path=Ints.full(len(sizes)),
        bounds=Singles.full(len(sizes) * LANES),
        squares=Singles.full(LEAF_SIZE),
        found=Ints.full(neighbours),
        found_squares=Singles.full(neighbours),
        dimension=dimension,
    )
