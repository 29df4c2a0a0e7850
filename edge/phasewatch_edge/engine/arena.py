"""Packs blocks into the memory that the kernel runs on.

Each field takes eight bytes: a number, or the address of an array, a block or a list of blocks.
A 32-bit processor reads the low half of an address, so all share one layout. An array's length
lies just before it.
"""

import ctypes
import struct
from array import array
from typing import Any, NamedTuple

from phasewatch_edge.engine.blocks import SLOT, Block, Slot, slots

ALIGNMENT = 16
STATE, CONSTANTS = range(2)
_LIST_MEMBER = Slot(0, Block, "", is_constant=False)


class Place(NamedTuple):
    region: int  # STATE or CONSTANTS.
    offset: int


class Arena:
    """A block and all that it holds. The block starts the state."""

    def __init__(self, root: Block) -> None:
        self.regions = (bytearray(), bytearray())
        # For each address in the state, its offset and where it leads.
        self.links: dict[int, Place] = {}
        self._places: dict[int, Place] = {}
        self._root = root  # Keeps alive the objects whose identities are in _places.
        self._place(root, STATE)
        self._pinned = [ctypes.c_char.from_buffer(_filled(region)) for region in self.regions]
        starts = [ctypes.addressof(pinned) for pinned in self._pinned]
        for offset, place in self.links.items():
            struct.pack_into("Q", self.regions[STATE], offset, starts[place.region] + place.offset)
        self.address = starts[STATE]

    def view(self, values: "array[Any]") -> "memoryview[Any]":
        """The kernel's live copy of one of the root's arrays."""
        region, start = self._places[id(values)]
        raw: Any = memoryview(self.regions[region])[start : start + len(values) * values.itemsize]
        return raw.cast(values.typecode)  # type: ignore[no-any-return]

    def offset(self, part: "Block | array[Any]", name: str = "") -> int:
        """Where in the state an array lies, or a block's field."""
        return self._places[id(part)].offset + (slots(type(part))[name].offset if name else 0)

    def read_float(self, block: Block, name: str) -> float:
        """The kernel's live value of one field, be it whole or not."""
        code = slots(type(block))[name].code
        return float(struct.unpack_from(code, self.regions[STATE], self.offset(block, name))[0])

    def write_float(self, block: Block, name: str, value: float) -> None:
        code = slots(type(block))[name].code
        struct.pack_into(code, self.regions[STATE], self.offset(block, name), value)

    def _place(self, value: "Block | array[Any] | list[Block]", region: int) -> Place:
        if id(value) in self._places:
            return self._places[id(value)]
        memory = self.regions[region]
        if not isinstance(value, Block):
            memory += bytes(-(len(memory) + SLOT) % ALIGNMENT) + struct.pack("q", len(value))
        place = self._places[id(value)] = Place(region, len(memory))
        if isinstance(value, array):
            memory += value.tobytes()
            memory += bytes(-len(memory) % SLOT)
            return place
        if isinstance(value, Block):
            members = [(getattr(value, name), slot) for name, slot in slots(type(value)).items()]
        else:
            members = [(member, _LIST_MEMBER) for member in value]
        memory += bytes(SLOT * len(members))
        for index, (member, slot) in enumerate(members):
            offset = place.offset + index * SLOT
            if slot.code:
                struct.pack_into(slot.code, memory, offset, member)
            elif isinstance(member, getattr(slot.kind, "__origin__", slot.kind)):
                self.links[offset] = self._place(member, CONSTANTS if slot.is_constant else STATE)
            else:
                raise TypeError(f"{type(value).__name__} needs a {slot.kind}, not {type(member)}")
        return place


def _filled(region: bytearray) -> bytearray:
    """Whole alignments, and at least one, so that even an empty region has an address."""
    region += bytes(ALIGNMENT - len(region) % ALIGNMENT)
    return region
