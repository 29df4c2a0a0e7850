# mypy: disallow-subclassing-any=False, disallow-untyped-decorators=False
"""SIMD vectors of single-precision lanes, which LLVM maps to the registers that it has.

A vector has sixteen lanes, or four for a `quad`. Two of a size can be added, subtracted and
multiplied. Each operation rounds as the scalar one does, so results do not depend on the processor.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from phasewatch_edge.engine.kernels.support import element_pointer, tagged
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.filters import QUAD

_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.FloatType(), count)
        super().__init__(f"lanes{count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_lanes, _quad = _VectorType(LANES), _VectorType(QUAD)


def _operation(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """A kernel function of up to four arguments.

    A kind of None takes what it is given, and a result of None is of the first argument's kind.
    """

    def typed(*given: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *values) or context.get_dummy_value()

        taken = [kind or one for kind, one in zip(kinds, given, strict=True)]
        return (result or taken[0])(*taken), generate

    shapes = (
        lambda _context, a: typed(a),
        lambda _context, a, b: typed(a, b),
        lambda _context, a, b, c: typed(a, b, c),
        lambda _context, a, b, c, d: typed(a, b, c, d),
    )
    return intrinsic(shapes[len(kinds) - 1])


def _define(emit: Callable[..., Any], *operators: Any) -> None:
    function = _operation(None, emit, None, None)

    def choose(one, other):  # type: ignore[no-untyped-def]
        is_ours = isinstance(one, _VectorType) and one == other
        return (lambda one, other: function(one, other)) if is_ours else None

    for each in operators:
        overload(each)(choose)


def _place(builder: Any, span: Any, start: Any, vector: Any) -> Any:
    # Reaching for the last lane as well lets the build that checks bounds see it.
    element_pointer(builder, span, builder.add(start, start.type(vector.count - 1)), vector.element)
    return builder.bitcast(
        element_pointer(builder, span, start, vector.element), vector.as_pointer()
    )


def _load(kind: _VectorType, builder: Any, span: Any, start: Any) -> Any:
    return tagged(builder.load(_place(builder, span, start, kind.vector), align=4), "float")


def _store(builder: Any, span: Any, start: Any, lanes: Any) -> None:
    tagged(builder.store(lanes, _place(builder, span, start, lanes.type), align=4), "float")


def _gather(builder: Any, *values: Any) -> Any:
    lanes = ir.VectorType(ir.FloatType(), len(values))(ir.Undefined)
    for lane, value in enumerate(values):
        lanes = builder.insert_element(lanes, value, _INDEX(lane))
    return lanes


def _splat(builder: Any, value: Any) -> Any:
    return _gather(builder, *[value] * LANES)


def _call(builder: Any, name: str, result: Any, lanes: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [lanes.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, [lanes], **options)


def _least(builder: Any, lanes: Any) -> Any:
    return _call(builder, "vector.reduce.fmin", ir.FloatType(), lanes, fastmath=("nnan", "nsz"))


def _total(builder: Any, lanes: Any) -> Any:
    """Half is added to half, so that the order is the same on every processor."""
    while (count := lanes.type.count) > 1:
        halves = (list(range(first, first + count // 2)) for first in (0, count // 2))
        masks = (ir.VectorType(_INDEX, count // 2)(half) for half in halves)
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, mask) for mask in masks))
    return builder.extract_element(lanes, _INDEX(0))


def _at_most(builder: Any, lanes: Any, limit: Any) -> Any:
    flags = builder.fcmp_ordered("<=", lanes, _splat(builder, limit))
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


def _is_less(builder: Any, one: Any, other: Any) -> Any:
    is_less = builder.fcmp_ordered("<", one, other)
    return builder.select(is_less, one.type([1.0] * LANES), one.type([0.0] * LANES))


def _without(builder: Any, lanes: Any, lane: Any) -> Any:
    numbers = lanes.type([float(number) for number in range(LANES)])
    wanted = _splat(builder, builder.sitofp(builder.trunc(lane, _INDEX), ir.FloatType()))
    is_it = builder.fcmp_ordered("==", numbers, wanted)
    return builder.select(is_it, lanes.type([float("inf")] * LANES), lanes)


def _pairwise(emit: Callable[..., Any]) -> Any:
    return _operation(_lanes, emit, _lanes, _lanes)


_define(ir.IRBuilder.fadd, operator.add, operator.iadd)
_define(ir.IRBuilder.fsub, operator.sub, operator.isub)
_define(ir.IRBuilder.fmul, operator.mul)

load = _operation(_lanes, partial(_load, _lanes), None, types.int64)
load_quad = _operation(_quad, partial(_load, _quad), None, types.int64)
store = _operation(types.none, _store, None, types.int64, None)
splat = _operation(_lanes, _splat, types.float32)
quad = _operation(_quad, _gather, *[types.float32] * QUAD)
larger = _pairwise(lambda b, one, other: b.select(b.fcmp_ordered(">", one, other), one, other))
smaller = _pairwise(lambda b, one, other: b.select(b.fcmp_ordered("<", one, other), one, other))
is_less = _pairwise(_is_less)  # 1 or 0 in each lane.
magnitude = _operation(_lanes, lambda b, lanes: _call(b, "fabs", lanes.type, lanes), _lanes)
total = _operation(types.float32, _total, _lanes)
least = _operation(types.float32, _least, _lanes)
# Bit n of the result is set if lane n is at most the limit.
at_most = _operation(types.int64, _at_most, _lanes, types.float32)
lowest_bit = _operation(types.int64, lambda b, bits: b.cttz(bits, cgutils.true_bit), types.int64)
# The same lanes, with infinity in one.
without = _operation(_lanes, _without, _lanes, types.int64)
