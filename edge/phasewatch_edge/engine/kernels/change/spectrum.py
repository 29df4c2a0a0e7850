"""Each band's amplitude over the baseline's, block by block."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.signal.front_end import FLOOR
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.spectrum import (
    MAX_BANDS,
    MAX_ENVELOPES,
    RINGING_BLOCKS,
    SMOOTHED_BLOCKS,
    Bank,
    State,
)

FALL = MAX_BANDS + MAX_ENVELOPES


@kernel
def prepare(state: State) -> None:
    """The block is ready as loaded."""


@kernel
def step(state: State, frame: Floats, statistics: Floats) -> bool:
    if not math.isnan(frame[0]):
        _filter(state.bands, frame[0])
        _filter(state.carrier, frame[0])
        _filter(state.envelopes, abs(state.carrier.outputs[0]))
        state.known += 1
    state.filled += 1
    if state.filled == state.block:
        state.has_data = 1 if 2 * state.known >= state.block else 0
        state.whole_blocks = state.whole_blocks + 1 if state.has_data else 0
        _end_block(state, state.bands, statistics, 0)
        _end_block(state, state.envelopes, statistics, MAX_BANDS)
        if state.whole_blocks > RINGING_BLOCKS:
            statistics[FALL] = _deepest_fall(state.bands)
        state.filled = state.known = 0
    return state.has_data == 1


@kernel
def _filter(bank: Bank, value: float) -> None:
    for band in range(len(bank.gains)):
        gain, a1, a2 = bank.gains[band], bank.a1[band], bank.a2[band]
        middle = gain * value + bank.first[band]
        output = gain * middle + bank.third[band]
        bank.first[band] = bank.second[band] - a1 * middle + FLOOR
        bank.second[band] = -gain * value - a2 * middle
        bank.third[band] = bank.fourth[band] - a1 * output + FLOOR
        bank.fourth[band] = -gain * middle - a2 * output
        bank.outputs[band] = output
        bank.energies[band] += output * output


@kernel
def _end_block(state: State, bank: Bank, statistics: Floats, first: int) -> None:
    for band in range(len(bank.gains)):
        if state.whole_blocks > RINGING_BLOCKS:
            power = bank.energies[band] / state.known
            ratio = (power + bank.floor) / (bank.usual[band] + bank.floor)
            bank.smoothed[band] += (ratio - bank.smoothed[band]) / SMOOTHED_BLOCKS
            statistics[first + band] = bank.ratios[band] = math.sqrt(ratio)
        bank.energies[band] = 0.0


@kernel
def _deepest_fall(bank: Bank) -> float:
    least = math.inf
    for band in range(len(bank.smoothed)):
        least = min(least, bank.smoothed[band])
    return 1.0 / math.sqrt(least)
