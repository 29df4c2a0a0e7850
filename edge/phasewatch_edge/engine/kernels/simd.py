# mypy: disallow-subclassing-any=False, disallow-untyped-decorators=False
"""SIMD vectors of sixteen single-precision lanes, which LLVM maps to SSE or NEON registers.

Each operation rounds as the scalar one does, so results do not depend on the processor.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from phasewatch_edge.engine.kernels.support import element_pointer
from phasewatch_edge.engine.state.change.embedding import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType("lanes")


def _operation(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """A kernel function of one to three arguments. A kind of None stands for an array."""

    def typed(*given: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *values) or context.get_dummy_value()

        return result(*(kind or one for kind, one in zip(kinds, given, strict=True))), generate

    shapes = (
        lambda _context, a: typed(a),
        lambda _context, a, b: typed(a, b),
        lambda _context, a, b, c: typed(a, b, c),
    )
    return intrinsic(shapes[len(kinds) - 1])


def _place(builder: Any, span: Any, start: Any) -> Any:
    # Reaching for the last lane as well lets the build that checks bounds see it.
    element_pointer(builder, span, builder.add(start, start.type(LANES - 1)), ir.FloatType())
    first = element_pointer(builder, span, start, ir.FloatType())
    return builder.bitcast(first, _VECTOR.as_pointer())


def _store(builder: Any, span: Any, start: Any, lanes: Any) -> None:
    builder.store(lanes, _place(builder, span, start), align=4)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _least(builder: Any, lanes: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [_VECTOR])
    name = f"llvm.vector.reduce.fmin.v{LANES}f32"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [lanes], fastmath=("nnan", "nsz"))


def _at_most(builder: Any, lanes: Any, limit: Any) -> Any:
    flags = builder.fcmp_ordered("<=", lanes, _splat(builder, limit))
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


def _count_less(builder: Any, one: Any, other: Any) -> Any:
    flags = builder.zext(builder.fcmp_ordered("<", one, other), ir.VectorType(_INDEX, LANES))
    kind = ir.FunctionType(_INDEX, [flags.type])
    total = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.vector.reduce.add.v{LANES}i32"
    )
    return builder.zext(builder.call(total, [flags]), ir.IntType(64))


def _without(builder: Any, lanes: Any, lane: Any) -> Any:
    numbers = _VECTOR([float(number) for number in range(LANES)])
    wanted = _splat(builder, builder.sitofp(builder.trunc(lane, _INDEX), ir.FloatType()))
    is_it = builder.fcmp_ordered("==", numbers, wanted)
    return builder.select(is_it, _VECTOR([float("inf")] * LANES), lanes)


def _pairwise(emit: Callable[..., Any]) -> Any:
    return _operation(_lanes, emit, _lanes, _lanes)


load = _operation(_lanes, lambda b, *at: b.load(_place(b, *at), align=4), None, types.int64)
store = _operation(types.none, _store, None, types.int64, _lanes)
splat = _operation(_lanes, _splat, types.float32)
add = _pairwise(lambda b, one, other: b.fadd(one, other))
subtract = _pairwise(lambda b, one, other: b.fsub(one, other))
multiply = _pairwise(lambda b, one, other: b.fmul(one, other))
larger = _pairwise(lambda b, one, other: b.select(b.fcmp_ordered(">", one, other), one, other))
smaller = _pairwise(lambda b, one, other: b.select(b.fcmp_ordered("<", one, other), one, other))
least = _operation(types.float32, _least, _lanes)
# Bit n of the result is set if lane n is at most the limit.
at_most = _operation(types.int64, _at_most, _lanes, types.float32)
count_less = _operation(types.int64, _count_less, _lanes, _lanes)
lowest_bit = _operation(types.int64, lambda b, bits: b.cttz(bits, cgutils.true_bit), types.int64)
pick = _operation(types.float32, lambda b, *of: b.extract_element(*of), _lanes, types.int64)
# The same lanes, with infinity in one.
without = _operation(_lanes, _without, _lanes, types.int64)
