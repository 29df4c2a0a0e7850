"""Finds the signals, their names and their rate among the variables of a MATLAB file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from phasewatch.recordings.foreign.parcels import Frames
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import BLOCK_VALUES, check_width, printable, warn
from phasewatch.recordings.tables.names import seconds_in
from phasewatch_edge.errors import InputError

_RATE = re.compile(
    r"(?i)(f_?s|sr|sf|s_?rate|s_?freq|f_?sample|rate|samp(le|ling)?_?(rate|freq(uency)?))(_?hz)?"
)
_NAMES = re.compile(r"(?i)(ch(an(nel)?)?_?)?(labels?|names)|channels")
_DEEPEST = 4
# An array so much shorter than the signal holds settings or events, and goes unmentioned.
_SHORTER = 1000


def as_table(content: Mapping[str, Any], choices: Sequence[str | int]) -> Iterator[Any]:
    """The longest arrays, or those as long as a chosen one, side by side."""
    found = list(_variables(content, 0))
    arrays = [
        (name, one)
        for name, one in found
        if one.dtype.kind in "biuf" and one.size > 1 and one.ndim <= 2
    ]
    if any(name == "datastart" for name, _ in found):
        raise InputError(
            "LabChart's MATLAB export joins its channels end to end; export it as text"
        )
    if not arrays:
        raise InputError("it holds no vector or matrix of real numbers; save the signal as one")
    _, longest = max(arrays, key=lambda pair: (is_chosen(pair[0], choices), max(pair[1].shape)))
    length = max(longest.shape)
    if others := [
        name for name, one in arrays if length != max(one.shape) > max(length / _SHORTER, 32)
    ]:
        warn(
            f"arrays of other lengths are left out; to read one, name it, "
            f"as in --channel {printable(others[0])!r}"
        )
    tables = [
        (name, one.reshape(length, -1) if len(one) == length else one.T)
        for name, one in arrays
        if max(one.shape) == length
    ]
    check_width(sum(table.shape[1] for _, table in tables) // 2)
    headings = [
        heading
        for name, table in tables
        for heading in _headings(name, table.shape[1], found, is_alone=len(tables) == 1)
    ]
    yield Frames(_rate(found))
    for first in range(0, length, step := BLOCK_VALUES // len(headings)):
        yield pd.DataFrame(
            np.hstack([table[first : first + step] for _, table in tables], dtype=float),
            columns=headings,
        )


Variables = Sequence[tuple[str, np.ndarray[Any, Any]]]


def _variables(
    content: Mapping[str, Any], depth: int
) -> Iterator[tuple[str, np.ndarray[Any, Any]]]:
    for name, value in content.items():
        if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
            # An array of structures, as EEGLAB has for its channels.
            value = {"labels": [one.get("labels", "") for one in value]}
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _variables(value, depth + 1)
        elif not name.startswith("__"):
            with suppress(ValueError):  # A cell array of unlike things.
                yield name, np.squeeze(value)


def _headings(name: str, width: int, found: Variables, *, is_alone: bool) -> list[str]:
    def texts(pattern: re.Pattern[str] | str) -> list[str]:
        lists = (
            np.ravel(one)
            for key, one in found
            if re.fullmatch(pattern, key) and one.dtype.kind in "UO"
        )
        return next(([str(text).strip() for text in one] for one in lists if len(one) == width), [])

    if (width > 1 or is_alone) and (names := texts(_NAMES)):
        units = texts("(?i)units?") or [""] * width
        return [f"{one} ({unit})" if unit else one for one, unit in zip(names, units, strict=True)]
    return [name] if width == 1 else ["" if is_alone else f"{name} {n}" for n in range(width)]


def _rate(found: Variables) -> float | None:
    scalars = {name: one.item() for name, one in found if one.size == 1}
    numbers = {
        name: one for name, one in scalars.items() if isinstance(one, int | float) and one > 0
    }
    if "isi" in numbers and (unit := seconds_in(str(scalars.get("isi_units")))):  # Biopac's.
        return 1 / (numbers["isi"] * unit)
    rates = {float(one) for name, one in numbers.items() if _RATE.fullmatch(name)}
    return rates.pop() if len(rates) == 1 else None
