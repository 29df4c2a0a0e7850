"""Blocks: the named records through which Python and the kernel share memory.

A block is declared like a dataclass. `arena.py` packs it, and `kernels/support.py` reads it.
"""

import functools
from array import array
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypeVar, dataclass_transform

SLOT = 8

if TYPE_CHECKING:
    _Reals = array[float]
    _Wholes = array[int]
else:
    _Reals = _Wholes = array

_Array = TypeVar("_Array")
# A number in single precision. A plain `float` is a double.
Single = Annotated[float, "single"]
# An array that no sample changes. A microcontroller keeps it in flash.
Constant = Annotated[_Array, "constant"]


class Floats(_Reals):
    def __new__(cls, values: Iterable[float] = ()) -> Self:
        return super().__new__(cls, "d", values)  # type: ignore[return-value]

    @classmethod
    def full(cls, count: int, value: float = 0.0) -> Self:
        return cls(array("d", [value]) * count)


class Singles(_Reals):
    def __new__(cls, values: Iterable[float] = ()) -> Self:
        return super().__new__(cls, "f", values)  # type: ignore[return-value]

    @classmethod
    def full(cls, count: int, value: float = 0.0) -> Self:
        return cls(array("f", [value]) * count)


class Ints(_Wholes):
    def __new__(cls, values: Iterable[int] = ()) -> Self:
        return super().__new__(cls, "i", values)  # type: ignore[return-value]

    @classmethod
    def full(cls, count: int, value: int = 0) -> Self:
        return cls(array("i", [value]) * count)


class Longs(_Wholes):
    """For counts that grow as long as the stream lasts."""

    def __new__(cls, values: Iterable[int] = ()) -> Self:
        return super().__new__(cls, "q", values)  # type: ignore[return-value]

    @classmethod
    def full(cls, count: int, value: int = 0) -> Self:
        return cls(array("q", [value]) * count)


@dataclass_transform(kw_only_default=True)
class Block:
    """A field is an `int`, a `float`, a `Single`, an array above, a block or a list of blocks."""

    # Not made a dataclass, which would take a tenth of a device's start-up over all blocks.
    def __init__(self, **values: object) -> None:
        if unknown := values.keys() - type(self).__annotations__.keys():
            raise TypeError(f"{type(self).__name__} has no field {unknown.pop()}")
        vars(self).update(values)


class Slot(NamedTuple):
    offset: int
    kind: Any
    code: str  # A number's format for `struct`. Empty for an address.
    is_constant: bool


def _slots(layout: type) -> dict[str, Slot]:
    found = {}
    for index, (name, declared) in enumerate(layout.__annotations__.items()):
        marks = getattr(declared, "__metadata__", ())
        kind = declared.__origin__ if marks else declared
        code = "f" if "single" in marks else {int: "q", float: "d"}.get(kind, "")
        found[name] = Slot(index * SLOT, kind, code, "constant" in marks)
    return found


slots: Callable[[type], dict[str, Slot]] = functools.cache(_slots)


def packed_size(value: object) -> int:
    """About how many bytes a block or a part of one will take."""
    if isinstance(value, array):
        return SLOT + len(value) * value.itemsize
    if isinstance(value, Block):
        value = list(vars(value).values())
    return SLOT + sum(map(packed_size, value)) if isinstance(value, list) else SLOT
