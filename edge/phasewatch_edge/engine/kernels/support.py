# mypy: disallow-subclassing-any=False, disallow-untyped-decorators=False
"""Teaches Numba to read and write blocks, so that kernels use names rather than offsets."""

import operator
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args, get_origin

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
)

from phasewatch_edge.engine.blocks import SLOT, Block, Floats, Ints, Singles, slots

Function = TypeVar("Function", bound=Callable[..., Any])
Layout = TypeVar("Layout", bound=Block)

# A build for tests, in which an index outside its array stops the process.
CHECK_BOUNDS = os.environ.get("PHASEWATCH_CHECK_BOUNDS") == "1"

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_WORD = ir.IntType(64)
_ELEMENTS = {Floats: types.float64, Singles: types.float32, Ints: types.int32}


def kernel(function: Function) -> Function:
    return cast(Function, njit(**_OPTIONS)(function))


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be taken in any order, and so several at a time."""
    return cast(Function, njit(fastmath={"reassoc"}, **_OPTIONS)(function))


def viewer(layout: type[Layout]) -> Callable[[Any], Layout]:
    """A kernel function that takes an address, or a block of unknown kind, as a `layout`."""

    @intrinsic
    def view(_context: Any, address: Any) -> Any:
        return BlockType(layout)(address), lambda context, builder, signature, values: values[0]

    return cast(Callable[[Any], Layout], view)


class BlockType(types.Type):
    def __init__(self, layout: type[Block]) -> None:
        self.slots = {} if layout is Block else slots(layout)
        super().__init__(f"{layout.__module__}.{layout.__name__}")


class SpanType(types.Type):
    """An array of numbers or a list of blocks."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"span({element})")


register_model(BlockType)(models.OpaqueModel)
register_model(SpanType)(models.OpaqueModel)


def _numba_type(declared: Any) -> Any:
    if declared in (int, float):
        return types.int64 if declared is int else types.float64
    if declared in _ELEMENTS:
        return SpanType(_ELEMENTS[declared])
    if get_origin(declared) is list:
        return SpanType(BlockType(get_args(declared)[0]))
    return BlockType(declared)


def _pointer(builder: Any, base: Any, offset: int, element: Any) -> Any:
    return builder.bitcast(builder.gep(base, [_WORD(offset)], inbounds=True), element.as_pointer())


def _load_fixed(builder: Any, pointer: Any) -> Any:
    """Load a length or a distance. They never change, so LLVM may keep them in registers."""
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, block: BlockType, name: str) -> Any:
        return _numba_type(block.slots[name][1]) if name in block.slots else None


@lower_getattr_generic(BlockType)
def _get_field(context: Any, builder: Any, block: BlockType, base: Any, name: str) -> Any:
    offset, declared = block.slots[name]
    slot = _pointer(builder, base, offset, ir.DoubleType() if declared is float else _WORD)
    if declared in (int, float):
        return builder.load(slot)
    return builder.gep(base, [_load_fixed(builder, slot)], inbounds=True)


@lower_setattr_generic(BlockType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    offset, declared = signature.args[0].slots[name]
    if declared not in (int, float):
        raise TypeError(f"{name} is fixed: only numbers can be assigned to")
    value = context.cast(builder, values[1], signature.args[1], _numba_type(declared))
    builder.store(value, _pointer(builder, values[0], offset, value.type))


def element_pointer(builder: Any, base: Any, index: Any, element: Any) -> Any:
    if CHECK_BOUNDS:
        length = builder.load(_pointer(builder, base, -SLOT, _WORD))
        with builder.if_then(builder.icmp_unsigned(">=", index, length)):
            nothing = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, nothing, "llvm.trap"), [])
    return builder.gep(_pointer(builder, base, 0, element), [index], inbounds=True)


@intrinsic
def _length(_context: Any, span: SpanType) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load_fixed(builder, _pointer(builder, values[0], -SLOT, _WORD))

    return types.int64(span), generate


@intrinsic
def _get_item(_context: Any, span: SpanType, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(span.element, BlockType):
            distance = _load_fixed(builder, element_pointer(builder, values[0], values[1], _WORD))
            return builder.gep(values[0], [distance], inbounds=True)
        return builder.load(
            element_pointer(builder, values[0], values[1], context.get_value_type(span.element))
        )

    return span.element(span, types.int64), generate


@intrinsic
def _set_item(_context: Any, span: SpanType, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = context.cast(builder, values[2], value, span.element)
        builder.store(stored, element_pointer(builder, values[0], values[1], stored.type))
        return context.get_dummy_value()

    return types.none(span, types.int64, value), generate


@overload(len)
def _overload_length(span):  # type: ignore[no-untyped-def]
    return (lambda span: _length(span)) if isinstance(span, SpanType) else None


@overload(operator.getitem)
def _overload_get_item(span, index):  # type: ignore[no-untyped-def]
    if isinstance(span, SpanType) and isinstance(index, types.Integer):
        return lambda span, index: _get_item(span, index)
    return None


@overload(operator.setitem)
def _overload_set_item(span, index, value):  # type: ignore[no-untyped-def]
    if isinstance(span, SpanType) and isinstance(index, types.Integer):
        return lambda span, index, value: _set_item(span, index, value)
    return None
