"""The InSync detector's block."""

import math

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.itd import (
    MAX_WAIT,
    Decomposition,
    load_decomposition,
    ring,
)

STATISTICS = ("insync", "burst", "amplitude", "detail", "length", "stillness", "swing", "trend")
LONGEST_HALF_WAVE = 2 * MAX_WAIT
ENERGY_RANGE = (1e-12, 1e12)
PEAK_RANGE = (math.e, 1e9)


class Member(Block):
    """One of the chosen levels, and its sums over the base level's current half-wave."""

    level: int  # From 0.
    usual_energy: float
    peak: float  # The baseline's highest energy, in usual energies.
    contrast: float  # The paper's alpha.
    energy: float = 0.0
    product: float = 0.0  # With the base level.


class State(Block):
    parts: Decomposition
    members: list[Member]
    base: int  # A place in `members`.
    longest: int
    trusted: Floats  # A ring by time: 0 in and just after a gap, otherwise 1.
    longest_settling: int
    settling: int = 0  # Up by one in a gap and down by two after it. Trusted again below 2.
    held: float = 0.0
    sign: int = 0
    length: int = 0
    trusted_length: int = 0
    detail_energy: float = 0.0


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("levels", "can describe one channel only")
    parts = load_decomposition(fields)
    depth = len(parts.levels)
    levels = fields.integers("levels", 1, depth, most=depth)
    base = fields.integer("base", 1, depth)
    if base not in levels:
        fields.fail("base", "must be one of the levels")
    energies = fields.numbers("energies", *ENERGY_RANGE, least=len(levels), most=len(levels))
    peaks = fields.numbers("peaks", *PEAK_RANGE, least=len(levels), most=len(levels))
    return State(
        parts=parts,
        members=[
            Member(level=level - 1, usual_energy=energy, peak=peak, contrast=math.log(peak) / peak)
            for level, energy, peak in zip(levels, energies, peaks, strict=True)
        ],
        base=levels.index(base),
        longest=fields.integer("longest", 1, LONGEST_HALF_WAVE),
        trusted=ring(parts.latency),
        longest_settling=parts.latency,
        settling=parts.latency,  # As after a long gap, the levels must settle at the start.
    )


def memory(state: State, statistic: str) -> int:
    return state.parts.latency + state.longest
