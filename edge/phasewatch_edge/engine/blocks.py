"""Blocks: the named records through which Python and the kernel share one buffer.

It is declared like a dataclass. Packed, each field takes eight bytes: an `int`, a `float`, or the
distance from the block to an array, a block or a list of blocks. With no pointers in it,
the layout is the same on 32-bit and 64-bit processors. An array's length lies just before it.
"""

import ctypes
import functools
import struct
from array import array
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Self, dataclass_transform

SLOT = 8

if TYPE_CHECKING:
    _Reals = array[float]
    _Wholes = array[int]
else:
    _Reals = _Wholes = array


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


@dataclass_transform(kw_only_default=True)
class Block:
    """Fields are `int`, `float`, `Floats`, `Singles`, `Ints`, a block or a list of blocks."""

    # Not made a dataclass, which would take a tenth of a device's start-up over all blocks.
    def __init__(self, **values: object) -> None:
        if unknown := values.keys() - type(self).__annotations__.keys():
            raise TypeError(f"{type(self).__name__} has no field {unknown.pop()}")
        vars(self).update(values)


def _slots(layout: type) -> dict[str, tuple[int, Any]]:
    """Each field's offset and declared type."""
    declared = enumerate(layout.__annotations__.items())
    return {name: (index * SLOT, kind) for index, (name, kind) in declared}


slots: Callable[[type], dict[str, tuple[int, Any]]] = functools.cache(_slots)


def packed_size(value: object) -> int:
    """About how many bytes a block or a part of one will take."""
    if isinstance(value, array):
        return SLOT + len(value) * value.itemsize
    if isinstance(value, Block):
        value = list(vars(value).values())
    return SLOT + sum(map(packed_size, value)) if isinstance(value, list) else SLOT


class Arena:
    """A block and all that it holds, packed for the kernel."""

    def __init__(self, root: Block) -> None:
        self._bytes = bytearray()
        self._places: dict[int, int] = {}
        self._root = root  # Keeps alive the objects whose identities are in _places.
        self._place(root)
        self._pinned = ctypes.c_char.from_buffer(self._bytes)
        self.address = ctypes.addressof(self._pinned)

    def view(self, values: "array[Any]") -> "memoryview[Any]":
        """The kernel's live copy of one of the root's arrays."""
        start = self._places[id(values)]
        raw: Any = memoryview(self._bytes)[start : start + len(values) * values.itemsize]
        return raw.cast(values.typecode)  # type: ignore[no-any-return]

    def read_float(self, block: Block, name: str) -> float:
        """The kernel's live value of one field, be it whole or not."""
        offset, kind = slots(type(block))[name]
        code = "d" if kind is float else "q"
        return float(struct.unpack_from(code, self._bytes, self._places[id(block)] + offset)[0])

    def write_float(self, block: Block, name: str, value: float) -> None:
        start = self._places[id(block)] + slots(type(block))[name][0]
        struct.pack_into("d", self._bytes, start, value)

    def _place(self, value: "Block | array[Any] | list[Block]") -> int:
        if id(value) in self._places:
            return self._places[id(value)]
        if not isinstance(value, Block):
            self._bytes += bytes(-(len(self._bytes) + SLOT) % 16) + struct.pack("q", len(value))
        start = self._places[id(value)] = len(self._bytes)
        if isinstance(value, array):
            self._bytes += value.tobytes()
            self._bytes += bytes(-len(self._bytes) % SLOT)
            return start
        if isinstance(value, Block):
            members = [
                (getattr(value, name), kind) for name, (_, kind) in slots(type(value)).items()
            ]
        else:
            members = [(member, Block) for member in value]
        self._bytes += bytes(SLOT * len(members))
        for index, (member, kind) in enumerate(members):
            if kind is not float and kind is not int:
                if not isinstance(member, getattr(kind, "__origin__", kind)):
                    raise TypeError(f"{type(value).__name__} needs a {kind}, not {type(member)}")
                member = self._place(member) - start
            code = "d" if kind is float else "q"
            struct.pack_into(code, self._bytes, start + index * SLOT, member)
        return start
