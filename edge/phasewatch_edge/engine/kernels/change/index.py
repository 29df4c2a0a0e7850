"""Exact nearest neighbours. At worst a search looks at each point once."""

import math
from collections.abc import Callable
from typing import Any

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.embedding import LANES, LEAF_GROUPS, LEAF_SIZE, Index

# Beyond every real point, and nearer than the infinity that fills unused lanes.
FAR = 1e30


@kernel
def search(index: Index, query: Singles) -> int:
    """Fill `index.found` with the nearest points, and say how many there are."""
    if len(index.found) == 1 and index.dimension == 4:
        _search_usual(index, query)
    else:
        _search_any(index, query)
    return min(len(index.found), len(index.order))


def _searcher(fixed_dimension: int) -> Callable[[Index, Singles], None]:
    """Build a search. With a nonzero `fixed_dimension` it is unrolled, and finds one point."""

    @kernel
    def box_squares(index: Index, branch: int, query: Singles) -> Any:
        squares, dimension = simd.splat(0.0), fixed_dimension or index.dimension
        for axis in range(dimension):
            start, at = (branch * dimension + axis) * LANES, simd.splat(query[axis])
            nearest = simd.larger(at, simd.load(index.lows, start))
            outside = simd.smaller(nearest, simd.load(index.highs, start)) - at
            squares += outside * outside
        return squares

    @kernel
    def measure_leaf(index: Index, leaf: int, query: Singles) -> Any:
        """Fill `index.squares`, and give the least of them."""
        smallest, dimension = simd.splat(math.inf), fixed_dimension or index.dimension
        for group in range(LEAF_GROUPS):
            squares, first_row = simd.splat(0.0), (leaf * LEAF_GROUPS + group) * dimension
            for axis in range(dimension):
                row = simd.load(index.leaves, (first_row + axis) * LANES)
                difference = row - simd.splat(query[axis])
                squares += difference * difference
            simd.store(index.squares, group * LANES, squares)
            smallest = simd.smaller(smallest, squares)
        return simd.least(smallest)

    def search_tree(index: Index, query: Singles) -> None:
        wanted = 1 if fixed_dimension else len(index.found)
        for rank in range(wanted):
            index.found[rank], index.found_squares[rank] = -1, FAR
        level, bounds = 0, box_squares(index, 0, query)
        while True:
            nearest = simd.least(bounds)
            if nearest > index.found_squares[wanted - 1]:
                if level == 0:
                    return
                level -= 1
                bounds = simd.load(index.bounds, level * LANES)
                continue
            lane = simd.lowest_bit(simd.at_most(bounds, nearest))
            bounds, child = simd.without(bounds, lane), index.path[level] * LANES + lane
            if level == len(index.path) - 1:
                _offer_leaf(index, wanted, child, measure_leaf(index, child, query))
            else:
                simd.store(index.bounds, level * LANES, bounds)
                level += 1
                index.path[level] = child
                bounds = box_squares(index, index.first_branches[level] + child, query)

    return kernel(search_tree)


_search_any, _search_usual = _searcher(0), _searcher(4)


@kernel
def _offer_leaf(index: Index, wanted: int, leaf: int, least: float) -> None:
    limit = index.found_squares[wanted - 1]
    if least > limit:
        return
    near = 0
    for group in range(LEAF_GROUPS):
        squares = simd.load(index.squares, group * LANES)
        near |= simd.at_most(squares, least if wanted == 1 else limit) << (group * LANES)
    while near:
        slot = simd.lowest_bit(near)
        _offer(index, wanted, index.members[leaf * LEAF_SIZE + slot], index.squares[slot])
        near &= near - 1


@kernel
def _offer(index: Index, wanted: int, point: int, square: float) -> None:
    """Ties go to the earlier point, so that the tree's shape cannot change a result."""
    rank = wanted
    while rank > 0 and (
        square < index.found_squares[rank - 1]
        or (square == index.found_squares[rank - 1] and point < index.found[rank - 1])
    ):
        rank -= 1
        if rank + 1 < wanted:
            index.found[rank + 1] = index.found[rank]
            index.found_squares[rank + 1] = index.found_squares[rank]
    if rank < wanted:
        index.found[rank], index.found_squares[rank] = point, square
