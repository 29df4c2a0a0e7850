"""The blocks that measure a fast signal's power in bands, and that of its envelope."""

import math
from collections.abc import Sequence

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.signal.front_end import band_pass

MAX_BANDS, MAX_ENVELOPES = 24, 8
BANDS = tuple(f"band{number}" for number in range(MAX_BANDS))
ENVELOPES = tuple(f"envelope{number}" for number in range(MAX_ENVELOPES))
STATISTICS = (*BANDS, *ENVELOPES, "fall")
# Each band is two sections in a row, which together are half an octave wide, or else an octave.
BAND_OCTAVES, ENVELOPE_OCTAVES = 0.5, 1.0
BAND_QUALITY, ENVELOPE_QUALITY, CARRIER_QUALITY = 1.85, 0.9, 0.5
MAX_BLOCK = 1_000_000
# The filters ring for this many blocks after the start or a gap.
RINGING_BLOCKS = 2
SMOOTHED_BLOCKS = 8
LARGEST_POWER = 1e13


class Bank(Block):
    """Band-pass filters side by side. Each array has one value a band."""

    centres: Floats  # In cycles a step.
    gains: Floats
    a1: Floats
    a2: Floats
    first: Floats  # The two states of the first section, and of the second.
    second: Floats
    third: Floats
    fourth: Floats
    outputs: Floats
    energies: Floats  # Of the block so far.
    usual: Floats  # The baseline's power.
    floor: float  # Added to every power, so that a nearly empty band is not magnified.
    ratios: Floats  # The last block's amplitude over the usual one.
    smoothed: Floats  # The power of the last few blocks over the usual one.


class State(Block):
    bands: Bank
    carrier: Bank  # The one wide band whose envelope is taken.
    envelopes: Bank
    block: int
    filled: int = 0
    known: int = 0
    whole_blocks: int = 0  # In a row.
    has_data: int = 1


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("bands", "can describe one channel only")
    return State(
        bands=_load_bank(fields.map("bands"), MAX_BANDS, BAND_QUALITY),
        carrier=_bank([fields.number("carrier", 1e-6, 0.49)], [1.0], 1.0, CARRIER_QUALITY),
        envelopes=_load_bank(fields.map("envelopes"), MAX_ENVELOPES, ENVELOPE_QUALITY),
        block=fields.integer("block", 1, MAX_BLOCK),
    )


def memory(state: State, statistic: str) -> int:
    return state.block * (3 * SMOOTHED_BLOCKS if statistic == "fall" else RINGING_BLOCKS)


def _load_bank(fields: Fields, most: int, quality: float) -> Bank:
    centres = fields.numbers("centres", 1e-6, 0.49, most=most)
    usual = fields.numbers("usual", 0, LARGEST_POWER, least=len(centres), most=len(centres))
    return _bank(centres, usual, fields.number("floor", 1 / LARGEST_POWER, LARGEST_POWER), quality)


def _bank(centres: Sequence[float], usual: Sequence[float], floor: float, quality: float) -> Bank:
    gains, a1, a2 = map(Floats, zip(*(band_pass(one, quality) for one in centres), strict=True))
    zeros = ("first", "second", "third", "fourth", "outputs", "energies")
    return Bank(
        centres=Floats(centres),
        gains=gains,
        a1=a1,
        a2=a2,
        usual=Floats(usual),
        floor=floor,
        ratios=Floats.full(len(centres), math.nan),
        smoothed=Floats.full(len(centres), 1.0),
        **{name: Floats.full(len(centres)) for name in zeros},
    )
