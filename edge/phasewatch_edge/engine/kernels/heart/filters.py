"""Filters a channel's moves, and interpolates to the working rate."""

import math

from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.heart.contact import LONGEST_BRIDGE
from phasewatch_edge.engine.kernels.single import FLOOR, single_kernel
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.filters import QUAD, SAMPLE, Filter


@single_kernel
def take(chain: Filter, contact: Contact) -> None:
    """A short gap counts as a flat line, and a longer one gives NaN."""
    chain.due -= SAMPLE
    chain.previous = chain.current
    if contact.gap > LONGEST_BRIDGE:
        chain.current, chain.gap = math.nan, chain.gap + 1
    elif chain.gap > chain.short_gap:
        _empty(chain)
    else:
        chain.current, chain.gap = _filtered(chain, contact.move), 0


@single_kernel
def is_due(chain: Filter) -> bool:
    return chain.due <= 0


@single_kernel
def next_frame(chain: Filter) -> float:
    """The frame that is due, or 0 in a gap."""
    value = chain.current
    if chain.due < 0:
        value += chain.due * (1 / SAMPLE) * (chain.current - chain.previous)
    chain.due += chain.stride
    return 0.0 if math.isnan(value) else chain.gain * value


@single_kernel
def restart(chain: Filter) -> None:
    """Take the next sample's level as the one that the channel has always had."""
    chain.current, chain.gap = 0.0, chain.short_gap + 1


@single_kernel
def _empty(chain: Filter) -> None:
    chain.current, chain.gap = 0.0, 0
    chain.high_first = chain.high_second = 0.0
    for index in range(len(chain.first)):
        chain.first[index] = chain.second[index] = 0.0


@single_kernel
def _filtered(chain: Filter, move: float) -> float:
    # Taking moves has supplied one of the high-pass's two zeros.
    value = move + chain.high_first
    chain.high_first = value + (chain.high_second - chain.high_a1 * value)
    chain.high_second += FLOOR - chain.high_a2 * value
    for quad in range(len(chain.first) // QUAD):
        value = _through_quad(chain, QUAD * quad, value)
    return value


@single_kernel
def _through_quad(chain: Filter, at: int, value: float) -> float:
    """Each section's output is its input plus its first state, and is the next one's input."""
    one = value + chain.first[at]
    two = one + chain.first[at + 1]
    three = two + chain.first[at + 2]
    four = three + chain.first[at + 3]
    fed = simd.load_quad(chain.zeros, at) * simd.quad(value, one, two, three)
    outputs, second = simd.quad(one, two, three, four), simd.load_quad(chain.second, at)
    change = second + fed - simd.load_quad(chain.a1, at) * outputs
    simd.store(chain.first, at, simd.load_quad(chain.first, at) + change)
    simd.store(chain.second, at, second + (fed - simd.load_quad(chain.a2, at) * outputs))
    return four
