"""A detector's options, from Python values or from the command line's text."""

import dataclasses
import numbers
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from phasewatch_edge.errors import InputError


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is None:
        return
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} is {value!r:.40}, but must be a number")
    if not low <= value <= high:
        raise InputError(f"{name} is {_shown(value)}, but must be from {low:g} to {_shown(high)}")


def _shown(number: float) -> str:
    """A whole number may be too large for a float, and a limit must not be rounded."""
    if not isinstance(number, int):
        return f"{number:g}"
    return str(number) if abs(number) < 10**20 else "over 20 digits long"


def check_choice(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}, but must be one of {', '.join(choices)}")


def build_settings(layout: Any, owner: str, options: Mapping[str, object]) -> Any:
    """The dataclass `layout`, from those options that are named OWNER.FIELD."""
    kinds = {field.name: field.type for field in dataclasses.fields(layout)}
    chosen = {}
    for key, value in options.items():
        prefix, _, name = key.partition(".")
        if prefix != owner:
            continue
        if name not in kinds:
            raise InputError(f"there is no setting {key!r}; {owner} has {', '.join(kinds)}")
        try:
            chosen[name] = _convert(value, kinds[name])
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{value!r:.60} is no value for {key}; see its page in the docs"
            ) from None
    try:
        return layout(**chosen)
    except InputError as error:
        raise InputError(f"{owner}: {error}") from None


def _convert(value: Any, kind: Any) -> Any:
    if isinstance(kind, UnionType):
        plain = next(member for member in get_args(kind) if member is not NoneType)
        return None if value is None else _convert(value, plain)
    if get_origin(kind) is tuple:
        items = value.replace(",", " ").split() if isinstance(value, str) else value
        return tuple(_convert(item, get_args(kind)[0]) for item in items)
    if kind is int and not isinstance(value, str | numbers.Integral):
        raise TypeError
    return kind(value)
