"""Exact nearest neighbours by a k-d tree. At worst a search looks at each point once."""

from numba import float32

from phasewatch_edge.blocks import Singles
from phasewatch_edge.detectors.embedding import LEAF_SIZE, Index
from phasewatch_edge.kernels.support import kernel, scratch_singles

ANYWHERE = 1e30  # A squared radius that holds every point.
_leaf_scratch = scratch_singles(LEAF_SIZE)


@kernel
def search(index: Index, query: Singles, radius_squared: float) -> int:
    """Fill `index.found` with the nearest points inside a radius, and say how many there are."""
    wanted, first_leaf = len(index.found), len(index.axes)
    for rank in range(wanted):
        index.found[rank] = -1
        index.found_squares[rank] = radius_squared
    index.pending[0], index.pending_bounds[0] = 1, 0.0
    waiting = 1
    while waiting > 0:
        waiting -= 1
        branch, bound = index.pending[waiting] + 0, index.pending_bounds[waiting]
        if bound > index.found_squares[wanted - 1]:
            continue
        while branch < first_leaf:
            beyond = query[index.axes[branch]] - index.splits[branch]
            branch = 2 * branch + (beyond > 0)
            index.pending[waiting] = branch ^ 1
            index.pending_bounds[waiting] = max(bound, beyond * beyond)
            waiting += 1
        _search_leaf(index, branch - first_leaf, query)
    count = 0
    while count < wanted and index.found[count] >= 0:
        count += 1
    return count


@kernel
def _search_leaf(index: Index, leaf: int, query: Singles) -> None:
    squares = _leaf_scratch()
    for slot in range(LEAF_SIZE):
        squares[slot] = 0.0
    for axis in range(index.dimension):
        start, coordinate = (leaf * index.dimension + axis) * LEAF_SIZE, query[axis]
        for slot in range(LEAF_SIZE):
            difference = index.leaves[start + slot] - coordinate
            squares[slot] += difference * difference
    last = len(index.found) - 1
    for slot in range(LEAF_SIZE):
        if squares[slot] <= index.found_squares[last]:
            _offer(index, index.members[leaf * LEAF_SIZE + slot], squares[slot])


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


@kernel
def build(index: Index) -> None:
    count, depth = len(index.order), 0
    while (1 << depth) < len(index.axes):
        for place in range(1 << depth):
            start, stop = place * count >> depth, (place + 1) * count >> depth
            axis = _widest_axis(index, start, stop)
            _sort(index, start, stop, axis)
            middle = (2 * place + 1) * count >> (depth + 1)
            index.axes[(1 << depth) + place] = axis
            index.splits[(1 << depth) + place] = _coordinate(index, middle, axis)
        depth += 1
    for leaf in range(1 << depth):
        start = leaf * count >> depth
        for slot in range(((leaf + 1) * count >> depth) - start):
            index.members[leaf * LEAF_SIZE + slot] = index.order[start + slot]
            for axis in range(index.dimension):
                row = leaf * index.dimension + axis
                index.leaves[row * LEAF_SIZE + slot] = _coordinate(index, start + slot, axis)


@kernel
def _coordinate(index: Index, place: int, axis: int) -> float:
    return index.points[index.order[place] * index.dimension + axis]


@kernel
def _widest_axis(index: Index, start: int, stop: int) -> int:
    widest, width = 0, float32(0.0)
    for axis in range(index.dimension):
        low = high = _coordinate(index, start, axis)
        for place in range(start, stop):
            low = min(low, _coordinate(index, place, axis))
            high = max(high, _coordinate(index, place, axis))
        if high - low > width:
            widest, width = axis, high - low
    return widest


@kernel
def _sort(index: Index, start: int, stop: int, axis: int) -> None:
    """Heapsort, which no order of points can make slow."""
    order, size = index.order, stop - start
    for root in range((size >> 1) - 1, -1, -1):
        _sift(index, start, root, size, axis)
    for end in range(size - 1, 0, -1):
        order[start], order[start + end] = order[start + end], order[start]
        _sift(index, start, 0, end, axis)


@kernel
def _sift(index: Index, start: int, root: int, size: int, axis: int) -> None:
    order = index.order
    while 2 * root + 1 < size:
        parent, child = start + root, start + 2 * root + 1
        if child + 1 < start + size:
            child += _coordinate(index, child + 1, axis) > _coordinate(index, child, axis)
        if _coordinate(index, parent, axis) >= _coordinate(index, child, axis):
            return
        order[parent], order[child] = order[child], order[parent]
        root = child - start
