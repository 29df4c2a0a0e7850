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

from phasewatch_edge.engine.blocks import SLOT, Block, Floats, Ints, Longs, Singles, Slot, slots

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
_ADDRESS = ir.IntType(8).as_pointer()
_NUMBERS = {"q": types.int64, "d": types.float64, "f": types.float32}
_ELEMENTS = {Floats: types.float64, Singles: types.float32, Ints: types.int32, Longs: types.int64}


def kernel(function: Function, **options: Any) -> Function:
    return cast(Function, njit(**_OPTIONS, **options)(function))


@intrinsic
def _stay_out_of_line(_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), generate


# For a large kernel that few samples reach. In line, it would crowd their path out of registers.
stay_out_of_line: Callable[[], None] = _stay_out_of_line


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


def _numba_type(slot: Slot) -> Any:
    if slot.code:
        return _NUMBERS[slot.code]
    if slot.kind in _ELEMENTS:
        return SpanType(_ELEMENTS[slot.kind])
    if get_origin(slot.kind) is list:
        return SpanType(BlockType(get_args(slot.kind)[0]))
    return BlockType(slot.kind)


def _pointer(builder: Any, base: Any, offset: int, element: Any) -> Any:
    return builder.bitcast(builder.gep(base, [_WORD(offset)], inbounds=True), element.as_pointer())


def _load_fixed(builder: Any, pointer: Any) -> Any:
    """Load a length or an address. They never change, so LLVM may keep them in registers."""
    value = builder.load(pointer, align=SLOT)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def tagged(access: Any, name: str) -> Any:
    """Tell LLVM that a load or a store cannot touch the memory of one with another name."""
    module = access.module
    kind = module.add_metadata([name, module.add_metadata(["blocks"]), _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _WORD(0)]))
    return access


@infer_getattr
class _Fields(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, block: BlockType, name: str) -> Any:
        return _numba_type(block.slots[name]) if name in block.slots else None


@lower_getattr_generic(BlockType)
def _get_field(context: Any, builder: Any, block: BlockType, base: Any, name: str) -> Any:
    slot = block.slots[name]
    pointer = _pointer(builder, base, slot.offset, context.get_value_type(_numba_type(slot)))
    if slot.code:
        return tagged(builder.load(pointer), f"{block.name}.{name}")
    return _load_fixed(builder, pointer)


@lower_setattr_generic(BlockType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    block, given = signature.args
    slot = block.slots[name]
    if not slot.code:
        raise TypeError(f"{name} is fixed: only numbers can be assigned to")
    value = context.cast(builder, values[1], given, _numba_type(slot))
    pointer = _pointer(builder, values[0], slot.offset, value.type)
    tagged(builder.store(value, pointer), f"{block.name}.{name}")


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
        # Half of it is enough, and spares a 32-bit processor from counting in two registers.
        length = _load_fixed(builder, _pointer(builder, values[0], -SLOT, ir.IntType(32)))
        return builder.zext(length, _WORD)

    return types.int64(span), generate


@intrinsic
def _get_item(_context: Any, span: SpanType, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(span.element, BlockType):
            member = element_pointer(builder, values[0], values[1], _WORD)
            return _load_fixed(builder, builder.bitcast(member, _ADDRESS.as_pointer()))
        element = context.get_value_type(span.element)
        pointer = element_pointer(builder, values[0], values[1], element)
        return tagged(builder.load(pointer), str(element))

    return span.element(span, types.int64), generate


@intrinsic
def _set_item(_context: Any, span: SpanType, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = context.cast(builder, values[2], value, span.element)
        pointer = element_pointer(builder, values[0], values[1], stored.type)
        tagged(builder.store(stored, pointer), str(stored.type))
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
