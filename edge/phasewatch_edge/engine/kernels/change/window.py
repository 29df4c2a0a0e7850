"""Finds the template nearest in shape to each window. What is missing is left out of the match."""

import math

from numba import float32

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.change.window import MAX_WINDOWS, State, Window

LEVEL = MAX_WINDOWS


@kernel
def prepare(state: State) -> None:
    """The block is ready as loaded."""


@kernel
def step(state: State, frame: Floats, statistics: Floats) -> bool:
    """Each statistic keeps its value until the next search."""
    for index in range(len(state.windows)):
        window = state.windows[index]
        if _ends_block(window, frame[0]) and window.blocks % window.hop == 0:
            _match(window)
        statistics[index] = window.distance
    statistics[LEVEL] = state.windows[state.level_window].level
    shortest = state.windows[0]
    return shortest.blocks <= len(shortest.means) or not math.isnan(shortest.distance)


@kernel
def _ends_block(window: Window, value: float) -> bool:
    """A frame that straddles two blocks is shared between them."""
    share = min(window.block - window.filled, 1.0)
    _add(window, value, share)
    if window.filled < window.block - 1e-9:
        return False
    mean = window.total / window.known if 2.0 * window.known >= window.block else math.nan
    window.means[window.blocks % len(window.means)] = mean
    window.blocks += 1
    window.filled = window.known = window.total = 0.0
    _add(window, value, 1.0 - share)
    return True


@kernel
def _add(window: Window, value: float, share: float) -> None:
    window.filled += share
    if not math.isnan(value):
        window.known += share
        window.total += share * value


@kernel
def _match(window: Window) -> None:
    points, known, total = len(window.means), 0, 0.0
    for point in range(points):
        if not math.isnan(window.means[point]):
            known, total = known + 1, total + window.means[point]
    window.distance = window.level = math.nan
    if window.blocks < points or 2 * known <= points:
        return
    for point in range(points):
        window.query[point] = window.means[(window.blocks + point) % points] - total / known
    nearest, count = _nearest(window, known), len(window.templates) // points
    offset = square = 0.0
    for point in range(points):
        gap = window.means[(window.blocks + point) % points] - total / known
        gap -= window.templates[point * count + nearest]
        if not math.isnan(gap):
            offset, square = offset + gap / known, square + gap * gap / known
    window.distance = math.sqrt(max(square - offset * offset, 0.0))
    window.level = total / known + offset


@kernel
def _nearest(window: Window, known: int) -> int:
    """The template whose difference from the query varies least."""
    count, nearest, least = len(window.templates) // len(window.query), 0, float32(math.inf)
    share = simd.splat(float32(1.0 / known))
    for group in range(count // LANES):
        sums = squares = simd.splat(0.0)
        for point in range(len(window.query)):
            if not math.isnan(window.query[point]):
                row = simd.load(window.templates, point * count + group * LANES)
                gaps = row - simd.splat(window.query[point])
                sums += gaps
                squares += gaps * gaps
        squares -= share * (sums * sums)
        if simd.least(squares) < least:
            least = simd.least(squares)
            nearest = group * LANES + simd.lowest_bit(simd.at_most(squares, least))
    return nearest
