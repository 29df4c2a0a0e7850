"""Finds the signals, their names and their rate among the variables of a MATLAB file."""

import re
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.foreign import eeglab
from phasewatch.recordings.foreign.datasets import NAMES, RATE, UNITS, Dataset, as_table
from phasewatch.recordings.foreign.parcels import Choices
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.sizes import check_memory
from phasewatch.recordings.tables.names import seconds_in
from phasewatch_edge.errors import InputError

Variables = Sequence[tuple[tuple[str, ...], NDArray[Any]]]

_DEEPEST = 4
# An array this short, beside a longer one, holds settings and goes unmentioned.
_SETTINGS = 32
_COMPRESSED = 15


def read(path: Path, choices: Choices) -> Iterator[Any]:
    from scipy.io import loadmat

    check_memory(path, sum(_unpacked_sizes(path)))
    return _parcels(path, loadmat(path, simplify_cells=True), choices)


def read_hdf5(path: Path, choices: Choices) -> Iterator[Any]:
    import h5py
    from pymatreader import read_mat

    sizes: list[int] = []
    with h5py.File(path, locking=False) as file:
        file.visititems(lambda _, one: sizes.append(getattr(one, "nbytes", 0)))
    check_memory(path, sum(sizes))
    return _parcels(path, _in_order(read_mat(path)), choices)


def _unpacked_sizes(path: Path) -> Iterator[int]:
    """A compressed variable opens with its size. Version 4 has no compression, and no mark."""
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(1024), 8)
                yield struct.unpack(f"{order}II", inner)[1]
            file.seek(end)


def _in_order(content: Any) -> Any:
    """The library gives variables in an order that changes from run to run."""
    return (
        {key: _in_order(content[key]) for key in sorted(content)}
        if isinstance(content, dict)
        else content
    )


def _parcels(path: Path, content: Mapping[str, Any], choices: Choices) -> Iterator[Any]:
    if (study := eeglab.find(content)) and not any(is_chosen(name, choices) for name in content):
        return eeglab.read(path, study)
    found = list(_variables(content, ()))
    if any(place[-1] == "datastart" for place, _ in found):
        raise InputError(
            "LabChart's MATLAB export joins its channels end to end; export it as text"
        )
    arrays = [
        (place, one.T if one.ndim == 2 and one.shape[0] < one.shape[1] else one)
        for place, one in found
        if one.dtype.kind in "biuf" and one.size > 1 and one.ndim <= 2
    ]
    if not arrays:
        raise InputError("it holds no vector or matrix of real numbers; save the signal as one")
    lengths = [len(one) for _, one in arrays]
    longest = max(lengths)
    datasets = [
        _dataset(place, one, found, is_alone=len(one) == longest and lengths.count(longest) == 1)
        for place, one in arrays
        if len(one) > _SETTINGS or len(one) == longest or is_chosen(place[-1], choices)
    ]
    return as_table(path, datasets, choices)


def _variables(
    content: Mapping[str, Any], groups: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], NDArray[Any]]]:
    for name, value in content.items():
        if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
            # An array of structures, one for each channel.
            value = {"labels": [one.get("labels", "") for one in value]}
        if isinstance(value, dict) and len(groups) < _DEEPEST:
            yield from _variables(value, (*groups, name))
        elif not name.startswith("__"):
            with suppress(ValueError):  # A cell array of unlike things.
                yield (*groups, name), np.squeeze(value)


def _dataset(
    place: tuple[str, ...], values: NDArray[Any], found: Variables, *, is_alone: bool
) -> Dataset:
    width = values.size // len(values)

    def texts(pattern: re.Pattern[str]) -> list[str]:
        lists = (
            np.ravel(one)
            for key, one in found
            if pattern.fullmatch(key[-1]) and one.dtype.kind in "UO"
        )
        return next(([str(text).strip() for text in one] for one in lists if len(one) == width), [])

    names = texts(NAMES) if width > 1 or is_alone else []
    return Dataset(
        place,
        len(values),
        width,
        lambda first, last: values[first:last],
        names,
        texts(UNITS) if names else [],
        _rate(place, found),
    )


def _rate(place: tuple[str, ...], found: Variables) -> float | None:
    """The one in its own structure, else in the nearest around that, else the only one."""
    scalars = {key: one.item() for key, one in found if one.size == 1}
    rates = {}
    for key, one in scalars.items():
        if isinstance(one, int | float) and one > 0:
            if RATE.fullmatch(key[-1]):
                rates[key] = float(one)
            elif key[-1] == "isi" and (
                unit := seconds_in(str(scalars.get((*key[:-1], "isi_units"))))
            ):
                return 1 / (one * unit)  # Biopac's.
    near = (
        {rate for key, rate in rates.items() if key[:-1] == place[:depth]}
        for depth in reversed(range(len(place)))
    )
    stated = next(filter(None, near), set(rates.values()))
    return stated.pop() if len(stated) == 1 else None
