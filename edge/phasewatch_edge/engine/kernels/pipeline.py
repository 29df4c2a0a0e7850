"""The kernel's entry points: one sample's way from the source to the condition word."""

import math
from typing import Any

from numba import types

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.engine.kernels import tracing
from phasewatch_edge.engine.kernels.change import detection, profile
from phasewatch_edge.engine.kernels.heart import rhythm
from phasewatch_edge.engine.kernels.signal import front_end, quality
from phasewatch_edge.engine.kernels.support import kernel, viewer
from phasewatch_edge.engine.state.pipeline import (
    CONDITION_WORD,
    LEAD_OFF,
    MEASURE,
    MISSING,
    NO_DATA,
    PREPARE,
    SAMPLES,
    TRACE_ATRIA,
    TRACE_CHANGE,
    Pipeline,
)

_view = viewer(Pipeline)
_DOUBLES = types.CPointer(types.float64)
SIGNATURE = types.int32(types.voidptr, types.int32, _DOUBLES, types.int32, _DOUBLES)


def run(address: Any, mode: int, samples: Floats, count: int, trace: Floats) -> int:
    """Take samples until a condition changes. Gives how many that took, or 0 if none did."""
    pipeline = _view(address)
    if mode == PREPARE:
        detection.prepare(pipeline.change)
        return 0
    if mode == MEASURE:
        profile.measure(pipeline.change.profile, count)
        return 0
    if mode == TRACE_ATRIA:
        rhythm.take_given_beats(pipeline, samples, count, trace)
        return 0
    for index in range(count):
        word = NO_DATA if _take_sample(pipeline, samples, index * len(pipeline.sample)) else 0
        word |= _step(pipeline, mode, trace)
        pipeline.counts[SAMPLES] += 1
        if word != pipeline.counts[CONDITION_WORD]:
            pipeline.counts[CONDITION_WORD] = word
            return index + 1
    return 0


@kernel
def _step(pipeline: Pipeline, mode: int, trace: Floats) -> int:
    word = LEAD_OFF if quality.step(pipeline.quality, pipeline.sample, pipeline.required) else 0
    for index in range(len(pipeline.rhythms)):
        word |= rhythm.step(pipeline, pipeline.rhythms[index], mode, trace)
    if len(pipeline.change.units) or mode == TRACE_CHANGE:
        _step_change(pipeline, mode == TRACE_CHANGE, trace)
        word |= detection.conditions(pipeline.change)
    return word


@kernel
def _step_change(pipeline: Pipeline, is_traced: bool, trace: Floats) -> None:
    front_end.take(pipeline.change.front, pipeline.sample)
    while front_end.next_frame(pipeline.change.front):
        detection.step(pipeline.change)
        if is_traced:
            tracing.add_step(pipeline, trace)


@kernel
def _take_sample(pipeline: Pipeline, samples: Floats, first: int) -> bool:
    """Turn impossible values into missing ones, and say whether a required channel timed out."""
    missing = outage = False
    for channel in range(len(pipeline.sample)):
        if abs(samples[first + channel]) <= LARGEST:
            pipeline.sample[channel] = samples[first + channel]
            if pipeline.gaps[channel] == pipeline.gap_timeout:
                detection.reset_starvation(pipeline.change, channel)
            pipeline.gaps[channel] = 0
        else:
            pipeline.sample[channel] = math.nan
            pipeline.gaps[channel] = min(pipeline.gaps[channel] + 1, pipeline.gap_timeout)
            # Auxiliary channels do not count.
            missing |= channel < len(pipeline.change.front.channels)
            outage |= (
                pipeline.gaps[channel] == pipeline.gap_timeout and pipeline.required[channel] == 1
            )
    if missing:
        pipeline.counts[MISSING] += 1
    return outage
