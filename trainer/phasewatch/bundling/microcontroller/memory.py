"""Lays a model out for a chip: its constants, and its state as the first sample finds it."""

import re
import struct
from typing import NamedTuple

from phasewatch_edge.engine import loader
from phasewatch_edge.engine.arena import CONSTANTS, STATE, Arena
from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.state.change.profile import new_profile
from phasewatch_edge.engine.state.heart.rhythm import HEART_RATE, VF_SCORE
from phasewatch_edge.engine.state.pipeline import CONDITION_WORD, PREPARE, Pipeline

# Bytes up to the next run of zeros that is worth leaving out.
_NOT_ZERO = re.compile(rb"[^\0].*?(?=\0{12}|\Z)", re.DOTALL)


class Memory(NamedTuple):
    constants: bytes
    state_size: int
    state: dict[int, bytes]  # The parts that are not zero, by their offsets.
    links: list[int]  # Where it has addresses. Each is an offset, and 1 if into the constants.
    readings: dict[str, int]  # Where the C interface finds each. 0 if the model has none.


def lay_out(pipeline: Pipeline) -> Memory:
    """Takes from `pipeline` what only relearning and attribution use, as a chip does neither."""
    change, learned = pipeline.change, pipeline.change.relearning
    learned.lows = learned.highs = learned.allowances = learned.rows = Floats()
    channels = len(change.front.channels) if change.units else 0
    change.profile = new_profile(channels, change.return_to_baseline.window)
    arena = Arena(pipeline)
    loader.load_kernel()(arena.address, PREPARE, 0, 0, 0)
    state = bytearray(arena.regions[STATE])
    for offset, place in arena.links.items():
        struct.pack_into("<II", state, offset, place.offset, place.region == CONSTANTS)
    readings = {
        "CONDITIONS": arena.offset(pipeline.counts) + CONDITION_WORD * pipeline.counts.itemsize,
        "SEVERITY": arena.offset(change.decision, "severity"),
        "HEART_RATE": 0,
        "VF_SCORE": 0,
    }
    for values in (rhythm.readings for rhythm in pipeline.rhythms):
        readings["HEART_RATE"] = arena.offset(values) + HEART_RATE * values.itemsize
        readings["VF_SCORE"] = arena.offset(values) + VF_SCORE * values.itemsize
    parts = {part.start(): bytes(part[0]) for part in _NOT_ZERO.finditer(state)}
    return Memory(bytes(arena.regions[CONSTANTS]), len(state), parts, list(arena.links), readings)
