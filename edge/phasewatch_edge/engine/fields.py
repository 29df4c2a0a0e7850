"""Reads the fields of a model file, checking the type, size and range of each."""

import functools
import math
from array import array
from typing import Any, NoReturn

from phasewatch_edge.engine.blocks import Floats, Ints, Singles
from phasewatch_edge.errors import InputError

LARGEST = 1e30
_TYPE_CODES = {"u1": "B", "u2": "H", "i4": "i", "f4": "f", "f8": "d"}


class Fields:
    """One map of a model. `finish` refuses what nobody read, here or in any map below."""

    def __init__(self, content: object, path: str = "") -> None:
        if not isinstance(content, dict):
            raise InputError(f"{path.rstrip('.') or 'the body'} must be a map")
        self._content = content
        self._path = path
        self._unread = set(content)
        self._children: list[Fields] = []

    def fail(self, name: str, problem: str) -> NoReturn:
        raise InputError(f"{self._path}{name} {problem}")

    def has(self, name: str) -> bool:
        return name in self._content

    def raw(self, name: str) -> Any:
        if name not in self._content:
            self.fail(name, "is missing")
        self._unread.discard(name)
        return self._content[name]

    def integer(self, name: str, low: int, high: int) -> int:
        return int(self._within(name, self.raw(name), (int,), low, high))

    def number(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
        return float(self._within(name, self.raw(name), (int, float), low, high))

    def integers(self, name: str, low: int, high: int, *, most: int, least: int = 1) -> list[int]:
        values = self._list(name, least, most)
        return [int(self._within(name, value, (int,), low, high)) for value in values]

    def numbers(
        self, name: str, low: float, high: float, *, most: int, least: int = 1
    ) -> list[float]:
        values = self._list(name, least, most)
        return [float(self._within(name, value, (int, float), low, high)) for value in values]

    def text(self, name: str) -> str:
        value = self.raw(name)
        if not isinstance(value, str) or len(value) > 1000:
            self.fail(name, "must be text of at most 1000 characters")
        return value

    def map(self, name: str) -> "Fields":
        self._children.append(Fields(self.raw(name), f"{self._path}{name}."))
        return self._children[-1]

    def maps(self, name: str, *, most: int, least: int = 1) -> list["Fields"]:
        found = [
            Fields(item, f"{self._path}{name}[{index}].")
            for index, item in enumerate(self._list(name, least, most))
        ]
        self._children += found
        return found

    def ints(self, name: str, low: int, high: int, count: int | None = None) -> Ints:
        return Ints(self._array(name, "BHi", low, high, count).tolist())

    def singles(self, name: str, low: float, high: float, count: int | None = None) -> Singles:
        values = self._array(name, "Bf", low, high, count)
        return Singles(values if values.typecode == "f" else values.tolist())

    def floats(self, name: str, low: float, high: float, count: int | None = None) -> Floats:
        return Floats(self._array(name, "fd", low, high, count))

    def finish(self) -> None:
        for name in self._unread:
            self.fail(repr(name)[:40], "is not a field that this release knows")
        for child in self._children:
            child.finish()

    def _within(
        self, name: str, value: Any, kinds: tuple[type, ...], low: float, high: float
    ) -> Any:
        if type(value) not in kinds or not low <= value <= high:
            kind = "a number" if float in kinds else "a whole number"
            self.fail(name, f"must be {kind} from {low:g} to {high:g}")
        return value

    def _list(self, name: str, least: int, most: int) -> list[Any]:
        values = self.raw(name)
        if not isinstance(values, list) or not least <= len(values) <= most:
            self.fail(name, f"must be a list of {least} to {most} items")
        return values

    def _array(
        self, name: str, codes: str, low: float, high: float, count: int | None
    ) -> "array[Any]":
        stored = self.map(name)
        code, data = _TYPE_CODES.get(stored.text("type"), "?"), stored.raw("data")
        if code not in codes or not isinstance(data, bytes) or len(data) % array(code).itemsize:
            self.fail(name, "is not an array of the right type")
        values: array[Any] = array(code, data)
        if count is not None and len(values) != count:
            self.fail(name, f"must hold {count} values, not {len(values)}")
        if values and not _lies_within(code, data, low, high):
            self.fail(name, f"must hold values from {low:g} to {high:g}")
        return values


# A model is loaded once to check it, and again for each source.
@functools.lru_cache(maxsize=32)
def _lies_within(code: str, data: bytes, low: float, high: float) -> bool:
    if code == "B":
        data = bytes(set(data))
    values = array(code, data).tolist()
    # A NaN can hide from min and max, but not from the sum.
    return bool(low <= min(values) <= max(values) <= high and math.isfinite(sum(values)))
