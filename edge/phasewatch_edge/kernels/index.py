"""Exact nearest neighbours. At worst a search looks at each point once."""

from typing import Any

from phasewatch_edge.blocks import Singles
from phasewatch_edge.detectors.embedding import LANES, Index
from phasewatch_edge.kernels import lanes
from phasewatch_edge.kernels.support import kernel

# Beyond every real point, and nearer than the infinity that fills unused lanes.
FAR = 1e30


@kernel
def search(index: Index, query: Singles) -> int:
    """Fill `index.found` with the nearest points, and say how many there are."""
    wanted = len(index.found)
    for rank in range(wanted):
        index.found[rank], index.found_squares[rank] = -1, FAR
    level, bounds = 0, _box_squares(index, 0, query)
    while True:
        nearest = lanes.least(bounds)
        if nearest > index.found_squares[wanted - 1]:
            if level == 0:
                return min(wanted, len(index.order))
            level -= 1
            bounds = lanes.load(index.bounds, level * LANES)
            continue
        lane = lanes.lowest_bit(lanes.at_most(bounds, nearest))
        bounds, child = lanes.without(bounds, lane), index.path[level] * LANES + lane
        if level == len(index.path) - 1:
            _search_leaf(index, child, query)
        else:
            lanes.store(index.bounds, level * LANES, bounds)
            level += 1
            index.path[level] = child
            bounds = _box_squares(index, index.first_branches[level] + child, query)


@kernel
def _box_squares(index: Index, branch: int, query: Singles) -> Any:
    squares = lanes.splat(0.0)
    for axis in range(index.dimension):
        start, at = (branch * index.dimension + axis) * LANES, lanes.splat(query[axis])
        below = lanes.subtract(lanes.load(index.lows, start), at)
        above = lanes.subtract(at, lanes.load(index.highs, start))
        outside = lanes.larger(lanes.larger(below, above), lanes.splat(0.0))
        squares = lanes.add(squares, lanes.multiply(outside, outside))
    return squares


@kernel
def _search_leaf(index: Index, leaf: int, query: Singles) -> None:
    squares = lanes.splat(0.0)
    for axis in range(index.dimension):
        row = lanes.load(index.leaves, (leaf * index.dimension + axis) * LANES)
        difference = lanes.subtract(row, lanes.splat(query[axis]))
        squares = lanes.add(squares, lanes.multiply(difference, difference))
    limit = index.found_squares[len(index.found) - 1]
    if len(index.found) == 1:
        limit = min(limit, lanes.least(squares))
    near = lanes.at_most(squares, limit)
    while near:
        lane = lanes.lowest_bit(near)
        _offer(index, index.members[leaf * LANES + lane], lanes.pick(squares, lane))
        near &= near - 1


@kernel
def _offer(index: Index, point: int, square: float) -> None:
    """Ties go to the earlier point, so that the tree's shape cannot change a result."""
    rank = len(index.found)
    while rank > 0 and (
        square < index.found_squares[rank - 1]
        or (square == index.found_squares[rank - 1] and point < index.found[rank - 1])
    ):
        rank -= 1
        if rank + 1 < len(index.found):
            index.found[rank + 1] = index.found[rank]
            index.found_squares[rank + 1] = index.found_squares[rank]
    if rank < len(index.found):
        index.found[rank], index.found_squares[rank] = point, square
