"""Builds the index: halves the points along their widest axis, and boxes each part."""

from numba import float32

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.embedding import LANES, LEAF_SIZE, Index


@kernel
def build(index: Index) -> None:
    count, depth = len(index.order), 0
    while (LEAF_SIZE << depth) < len(index.members):
        for part in range(1 << depth):
            start, stop = part * count >> depth, (part + 1) * count >> depth
            _sort(index, start, stop, _widest_axis(index, start, stop))
        depth += 1
    for leaf in range(1 << depth):
        start = leaf * count >> depth
        for slot in range(((leaf + 1) * count >> depth) - start):
            place = leaf * LEAF_SIZE + slot
            index.members[place] = index.order[start + slot]
            for axis in range(index.dimension):
                value = _coordinate(index, start + slot, axis)
                row = place // LANES * index.dimension + axis
                index.leaves[row * LANES + place % LANES] = value
                _widen_boxes(index, leaf, axis, value)


@kernel
def _widen_boxes(index: Index, leaf: int, axis: int, value: float) -> None:
    child = leaf
    for level in range(len(index.path) - 1, -1, -1):
        branch = index.first_branches[level] + child // LANES
        place = (branch * index.dimension + axis) * LANES + child % LANES
        index.lows[place] = min(index.lows[place], value)
        index.highs[place] = max(index.highs[place], value)
        child //= LANES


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
