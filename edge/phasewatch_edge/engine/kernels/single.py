# mypy: disallow-subclassing-any=False, disallow-untyped-decorators=False
"""Kernels in single precision, which is all that a small processor has in hardware.

In a `single_kernel`, each literal and constant is a single, and so is `float(x)`, a quotient of
integers, and an integer that meets a single. Only a double that it reads makes a result double.
"""

import math
import operator
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.untyped_passes import IRProcessing
from numba.extending import intrinsic

from phasewatch_edge.engine.kernels.support import Function, kernel

# Keeps what fades on a flat line out of slow subnormal numbers.
FLOOR = 1e-30

_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_LN_2 = math.log(2)
# ln 2 in two parts. The first has so few bits that its multiples are exact.
_LN_2_HIGH = 0.693359375
_LN_2_LOW = _LN_2 - _LN_2_HIGH
_LARGEST_EXPONENT = 87.0


@intrinsic
def _beside(_context: Any, value: Any, other: Any) -> Any:
    """The value, but as a single if it is whole and `other` is a single."""
    is_whole = isinstance(value, types.Integer | types.Boolean)
    result = types.float32 if is_whole and other == types.float32 else value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], value, result)

    return result(value, other), generate


class _Rewriter:
    def __init__(self, function: Any, block: Any) -> None:
        self._function, self._scope = function, block.scope
        self.body: list[Any] = []
        for statement in block.body:
            if isinstance(statement, ir.Assign):
                statement.value = self._in_singles(statement.value)
            self.body.append(statement)

    def _in_singles(self, value: Any) -> Any:
        constant = self._constant(value)
        if constant is float:
            return ir.Global("single", types.float32, value.loc)
        if type(constant) is float:
            return ir.Global("single", np.float32(constant), value.loc)
        if isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
            if value.fn in (operator.truediv, operator.itruediv):
                value.rhs = self._beside(value.rhs, self._named(np.float32(0), value.loc))
            left, right = value.lhs, value.rhs
            value.lhs, value.rhs = self._beside(left, right), self._beside(right, left)
        return value

    def _constant(self, value: Any) -> Any:
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return value.value
        if isinstance(value, ir.Expr) and value.op == "getattr":
            owner = self._constant(guard(get_definition, self._function, value.value))
            return getattr(owner, value.attr) if isinstance(owner, ModuleType) else None
        return None

    def _beside(self, value: Any, other: Any) -> Any:
        function = self._named(_beside, value.loc)
        return self._assigned(ir.Expr.call(function, [value, other], (), value.loc))

    def _named(self, constant: Any, place: Any) -> Any:
        return self._assigned(ir.Global("single", constant, place))

    def _assigned(self, value: Any) -> Any:
        variable = self._scope.make_temp(value.loc)
        self.body.append(ir.Assign(value, variable, value.loc))
        return variable


@register_pass(mutates_CFG=False, analysis_only=False)
class _InSingles(FunctionPass):
    _name = "in_singles"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            block.body = _Rewriter(state.func_ir, block).body
        vars(state.func_ir)["_definitions"] = build_definitions(state.func_ir.blocks)
        return True


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_InSingles, IRProcessing)
        passes.finalize()
        return [passes]


def single_kernel(function: Function) -> Function:
    return kernel(function, pipeline_class=_Compiler)


@intrinsic
def _bits(_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], llvm.IntType(32))

    return types.int32(types.float32), generate


@intrinsic
def _from_bits(_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], llvm.FloatType())

    return types.float32(types.int32), generate


# C libraries round these two differently. Ours give every processor the same bits.
@single_kernel
def log(value: float) -> float:
    """Of a finite number above 1e-37."""
    bits = _bits(value)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = _from_bits(bits - (exponent << _MANTISSA_BITS))
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return float(exponent * _LN_2 + ratio * series)


@single_kernel
def exp(value: float) -> float:
    """It levels off before it would overflow or become subnormal."""
    value = min(max(value, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    biased = types.int32(value / _LN_2 + _EXPONENT_BIAS + 0.5)
    exponent = float(biased - _EXPONENT_BIAS)
    rest, series = value - exponent * _LN_2_HIGH - exponent * _LN_2_LOW, 1.0
    for power in range(7, 0, -1):
        series = 1 + series * rest * (1 / power)
    return float(series * _from_bits(biased << _MANTISSA_BITS))
