"""Reads lines of one plain number, which is all that most boards send."""

from typing import Any

from phasewatch_edge.engine.kernels.support import byte_at, kernel
from phasewatch_edge.engine.state.pipeline import (
    MOST_LINES,
    TEXT_TAKEN,
    TRACE_LENGTH,
    Pipeline,
)

READ, UNFINISHED, DECLINED = range(3)
_MINUS, _POINT, _ZERO = b"-.0"
_LINE_ENDS = tuple(b"\n\r")
# So many digits, and their power of ten, are exact as doubles. One division then rounds rightly.
_MOST_DIGITS = 15


@kernel
def read(pipeline: Pipeline, text: Any, length: int) -> int:
    """Make the next line the pipeline's sample, and move past it."""
    if pipeline.counts[TRACE_LENGTH] >= MOST_LINES or len(pipeline.sample) != 1:
        return DECLINED
    whole, divisor, digits, has_point = 0.0, 1.0, 0, False
    for at in range(int(pipeline.counts[TEXT_TAKEN]), length):
        byte = byte_at(text, at)
        if _ZERO <= byte <= _ZERO + 9 and digits < _MOST_DIGITS:
            whole, digits = 10.0 * whole + (byte - _ZERO), digits + 1
            divisor *= 10.0 if has_point else 1.0
        elif byte in _LINE_ENDS and (digits or divisor > 0):
            pipeline.counts[TEXT_TAKEN] = at + 1
            if digits:
                pipeline.sample[0] = whole / divisor
                return READ
        elif byte == _MINUS and not digits and divisor > 0:
            divisor = -1.0
        elif byte == _POINT and digits and not has_point:
            has_point = True
        else:
            return DECLINED
    return UNFINISHED
