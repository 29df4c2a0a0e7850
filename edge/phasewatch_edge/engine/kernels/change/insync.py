"""Energy and phase agreement of ITD levels, half-wave by half-wave (Iquebal et al., 2017)."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.change.itd import decompose
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.insync import Member, State
from phasewatch_edge.engine.state.change.itd import TINY

INSYNC, BURST, AMPLITUDE, DETAIL, LENGTH, STILLNESS, SWING, TREND = range(8)
# Inputs are held within this many deviations, so that no sum of squares can overflow.
FARTHEST = 1e6


@kernel
def prepare(state: State) -> None:
    """The block is ready as loaded."""


@kernel
def step(state: State, frame: Floats, statistics: Floats) -> bool:
    known = not math.isnan(frame[0])
    finest, mask = state.parts.levels[0], len(state.trusted) - 1
    time = finest.seen
    # The last value fills a gap. The flat run and the jump after it are marked untrusted.
    if known:
        state.held = min(max(frame[0], -FARTHEST), FARTHEST)
    trusted = known and state.settling < 2
    state.settling = (
        max(state.settling - 2, 0) if known else min(state.settling + 1, state.longest_settling)
    )
    state.trusted[time & mask] = trusted
    ready = decompose(state.parts, state.held)
    if trusted:
        statistics[STILLNESS] = finest.since_extremum
    else:
        finest.since_extremum = 0
    if ready:
        statistics[BURST] = 0.0
        _follow_half_wave(state, statistics)
        then = (time - state.parts.latency) & mask
        if state.trusted[then]:
            _accumulate(state)
            statistics[SWING] = abs(finest.inputs[then] - state.parts.trend)
            statistics[TREND] = state.parts.trend
    return known


@kernel
def _follow_half_wave(state: State, statistics: Floats) -> None:
    """A half-wave ends where the base level crosses zero, or when it has lasted too long."""
    rotation = state.parts.rotations[state.members[state.base].level]
    sign = int(rotation > TINY) - int(rotation < -TINY)
    if sign * state.sign < 0 or state.length == state.longest:
        if state.trusted_length:
            _score(state, statistics)
        state.length = 0
    state.sign = sign if sign else state.sign
    state.length += 1


@kernel
def _accumulate(state: State) -> None:
    rotations = state.parts.rotations
    base = rotations[state.members[state.base].level]
    for index in range(len(state.members)):
        member = state.members[index]
        rotation = rotations[member.level]
        member.energy += rotation * rotation
        member.product += rotation * base
    state.detail_energy += rotations[0] * rotations[0]
    state.trusted_length += 1


@kernel
def _score(state: State, statistics: Floats) -> None:
    """Give the statistics of the half-wave that has ended, and clear its sums."""
    base_energy = state.members[state.base].energy
    strength, agreement = 0.0, 1.0
    for index in range(len(state.members)):
        member = state.members[index]
        strength += _contrasted(member)
        if index != state.base:
            agreement *= abs(member.product) / (math.sqrt(member.energy * base_energy) + TINY)
        member.energy = member.product = 0.0
    statistics[INSYNC] = statistics[BURST] = math.sqrt(strength * agreement)
    statistics[AMPLITUDE] = math.sqrt(base_energy / state.trusted_length)
    statistics[DETAIL] = math.sqrt(state.detail_energy / state.trusted_length)
    if state.trusted_length == state.length:
        statistics[LENGTH] = state.length
    state.trusted_length, state.detail_energy = 0, 0.0


@kernel
def _contrasted(member: Member) -> float:
    """The paper's g, less 1. Past the baseline's peak it goes on in proportion."""
    energy = member.energy / member.usual_energy
    if energy > member.peak:
        return (member.peak - 1.0) * energy / member.peak
    return max(math.exp(member.contrast * energy) - 1.0, 0.0)
