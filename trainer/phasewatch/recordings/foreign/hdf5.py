"""Plain HDF5: vectors, matrices and tables, described by attributes or by small datasets nearby.

It knows the attributes by which netCDF, NWB and pandas scale values and mark times.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.foreign.datasets import NAMES, RATE, UNITS, Dataset, as_table
from phasewatch.recordings.foreign.parcels import Choices
from phasewatch.recordings.source import printable, some_of, warn
from phasewatch.recordings.tables.names import seconds_in
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS
from phasewatch_edge.names import words

Facts = Mapping[str, NDArray[Any]]

_PERIOD = re.compile(
    r"(dt|delta_?t|time_?step|samp(le|ling)_?(interval|period)|x_?spacing|(wf|x)_?increment)"
    r"(_(s|ms|us|ns))?"
)
_OWN_NAME = re.compile(r"(channel_?)?name|label")
_START = re.compile(r"(session_|recording_)?start(_?(date|time|datetime))?")


def read(path: Path, choices: Choices) -> Iterator[Any]:
    import h5py

    with h5py.File(path, locking=False) as file:
        nodes: list[Any] = []
        file.visititems(lambda _, one: nodes.append(one) if getattr(one, "shape", 0) else None)
        of_group = cache(lambda name: _group_facts(file[name]))
        datasets: list[Dataset] = []
        unread = []
        for node in nodes:
            place = tuple(node.name.split("/")[1:])
            if any(name.startswith("_i_") for name in place):  # PyTables' search indices.
                continue
            groups = ("/" + "/".join(place[:depth]) for depth in reversed(range(len(place))))
            facts = [_attributes(node), *map(of_group, groups)]
            if node.dtype.kind == "c" or sum(size > 1 for size in node.shape) > 2:
                unread.append(printable(node.name))
            elif max(node.shape) > 1 and node.size and not _is_bare_dimension(facts[0]):
                datasets += _datasets(node, place, facts)
        if not datasets:
            raise InputError("it holds no vector or matrix of real numbers; save the signal as one")
        if unread:
            warn(f"left out, as complex or of over two dimensions: {some_of(map(repr, unread))}")
        yield from as_table(path, datasets, choices)


def _attributes(node: Any) -> dict[str, NDArray[Any]]:
    found = {}
    for name in node.attrs:
        with suppress(OSError, TypeError, ValueError):  # Of a type that NumPy lacks.
            found["_".join(words(name))] = np.ravel(node.attrs[name])
    return found


def _group_facts(group: Any) -> Facts:
    """Its attributes, and those of its datasets that are single values or short lists of words."""
    found = {}
    for name, node in group.items():
        if getattr(node, "size", 0) and node.size <= (node.dtype.kind in "SO") * MAX_CHANNELS + 1:
            found["_".join(words(name))] = np.ravel(node[()])
            if name == "starting_time" and "rate" in node.attrs:  # NWB's.
                found["rate"] = np.ravel(node.attrs["rate"])
    return found | _attributes(group)


def _is_bare_dimension(own: Facts) -> bool:
    """netCDF gives a dimension that has no values a dataset all the same."""
    return "not a netCDF variable" in "".join(_texts(own.get("name")))


def _datasets(node: Any, place: tuple[str, ...], facts: Sequence[Facts]) -> Iterator[Dataset]:
    own, rate, start = facts[0], _rate(facts), _start(facts)
    length = max(node.shape)
    if node.dtype.names:
        fields = [name for name in node.dtype.names if node.dtype[name].base.kind in "biuf"]
        units = _listed(facts[:1], UNITS, len(node.dtype.names))
        for name in fields:
            width, key = math.prod(node.dtype[name].shape), "_".join(words(name))
            kind = _texts(own.get(f"{key}_kind"))
            unit = _listed([own], re.compile(f"{re.escape(key)}_units?"), 1)
            unit = unit or units[node.dtype.names.index(name) :][:1]
            # pandas pickles a block's names. They are picked out, since unpickling runs code.
            names = re.findall(r"(?m)^a?V(.*)$", "".join(kind))
            rows = partial(_field_rows, node, name)
            yield _timed(
                Dataset(
                    (*place, name), length, width, rows, names * (len(names) == width), unit * width
                ),
                kind + _texts(own.get(f"{key}_dtype")),
                rate,
                start,
            )
    elif node.dtype.kind in "biuf":
        width, key = node.size // length, "_".join(words(place[-1]))
        names = _listed(facts[:2], re.compile(re.escape(key.replace("values", "items"))), width)
        names = names or (
            _listed(facts, NAMES, width) if width > 1 else _listed([own], _OWN_NAME, 1)
        )
        units = _listed(facts[: 1 + (width > 1)], UNITS, width) or _listed(facts, UNITS, 1) * width
        if "kind" in own:  # An index of pandas, whose name may be a pickled None.
            names = [name for name in names if name != "N."] or ["index"]
        dataset = Dataset(place, length, width, partial(_rows, node, own), names, units)
        yield _timed(dataset, _texts(own.get("kind", own.get("value_type"))), rate, start)


def _timed(
    dataset: Dataset, kind: Sequence[str], rate: float | None, start: datetime | None
) -> Dataset:
    """Counts since an epoch become Unix times, in a column that is named as one."""
    if stamps := re.search(r"(?m)^datetime64(?:\[(\w+))?", "\n".join(kind)):
        tick = f"M8[{stamps[1] or 'ns'}]"
        return replace(dataset, names=["time"], read=lambda a, b: dataset.read(a, b).astype(tick))
    since = re.fullmatch(r"(\w+) since (.*)", "".join(dataset.units))
    if since and (unit := seconds_in(since[1])):
        with suppress(ValueError):
            epoch = np.datetime64(_date(since[2]).replace(tzinfo=None), "us")
            return replace(
                dataset,
                names=["time"],
                units=[],
                read=lambda a, b: epoch + np.rint(dataset.read(a, b) * unit * 1e6).astype("m8[us]"),
            )
    return replace(dataset, rate=rate, start=start)


def _field_rows(node: Any, name: str, first: int, last: int) -> NDArray[Any]:
    return np.asarray(node.fields(name)[first:last])


def _rows(node: Any, own: Facts, first: int, last: int) -> NDArray[Any]:
    """Time runs along the longest axis."""
    axis = int(np.argmax(node.shape))
    values: NDArray[Any] = np.moveaxis(node[(slice(None),) * axis + (slice(first, last),)], axis, 0)
    for name in own.keys() & {"fill_value", "missing_value"}:
        values = np.where(np.isin(values, own[name]), np.nan, values)
    for gain, offset in (("scale_factor", "add_offset"), ("conversion", "offset")):
        if gain in own or "add_offset" == offset in own:
            values = values * (_number(own.get(gain)) or 1.0) + (_number(own.get(offset)) or 0.0)
    return values


def _rate(facts: Sequence[Facts]) -> float | None:
    """The nearest that is stated, unless it is contradicted there."""
    for level in facts:
        rates = set()
        for name, value in level.items():
            is_rate, is_period = RATE.fullmatch(name), _PERIOD.fullmatch(name)
            if (is_rate or is_period) and (number := _number(value)) and number > 0:
                rate = number if is_rate else 1 / (number * (seconds_in(name) or 1))
                rates.add(float(f"{rate:.7g}"))
        if rates:
            return rates.pop() if len(rates) == 1 else None
    return None


def _start(facts: Sequence[Facts]) -> datetime | None:
    with suppress(ValueError):
        text = "".join(_listed(facts, _START, 1))
        return _date(text) if ":" in text else None
    return None


def _date(text: str) -> datetime:
    return datetime.fromisoformat(text.removesuffix(" UTC"))


def _listed(facts: Sequence[Facts], pattern: re.Pattern[str], count: int) -> list[str]:
    """The nearest list of so many words, which may be one text with commas in it."""
    for level in facts:
        for texts in (_texts(one) for name, one in level.items() if pattern.fullmatch(name)):
            if len(texts) == 1 < count:
                texts = [text.strip(" '\"") for text in texts[0].strip("[]").split(",")]
            if len(texts) == count:
                return texts
    return []


def _texts(values: NDArray[Any] | None) -> list[str]:
    texts = () if values is None else values.tolist()
    return [
        (_decoded(one) if isinstance(one, bytes) else one).strip()
        for one in texts
        if isinstance(one, str | bytes)
    ]


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _number(values: NDArray[Any] | None) -> float | None:
    """It may be repeated for each channel, or be written as `250 Hz`."""
    with suppress(ValueError, TypeError):
        if values is not None and len(set(values.tolist())) == 1:
            text = "".join(_texts(values[:1]))
            number = float(text.lower().removesuffix("hz") if text else values[0])
            return number if math.isfinite(number) else None
    return None
