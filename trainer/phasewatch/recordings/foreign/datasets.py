"""From the many arrays of a MATLAB, HDF5 or TDMS file to one table: those that share a clock."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.foreign.parcels import Choices, Frames, Signals
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.sizes import check_values
from phasewatch.recordings.source import MAX_LABEL, check_width, labelled, printable, some_of, warn
from phasewatch.recordings.tables.names import is_time, may_be_time
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS

RATE = re.compile(
    r"(?i)(f_?s|sr|sf|s_?rate|s_?freq|f_?sample|rate|samp(le|ling)?_?(rate|freq(uency)?))(_?hz)?"
)
NAMES = re.compile(r"(?i)((ch(an(nel)?)?|col(umn)?|signal)_?)?(labels?|names)|channels|columns")
UNITS = re.compile(r"(?i)((ch(an(nel)?)?|y)_?)?units?(_?string)?")

_BLOCK_VALUES = 1 << 21
_LONGEST_UNIT = 16  # That a heading can carry.


@dataclass(frozen=True)
class Dataset:
    """A vector, or a matrix with a column a channel. `read(first, last)` gives those rows.

    `names` and `units` are the columns', and are empty if the file gives none.
    """

    place: tuple[str, ...]  # Its groups, and then its own name.
    length: int
    width: int
    read: Callable[[int, int], NDArray[Any]]
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    rate: float | None = None
    start: datetime | None = None
    is_waveform: bool = False  # The file says that it is a signal, so it is not judged.

    @cached_property
    def is_clock(self) -> bool:
        name = (self.names or self.place)[-1]
        if self.width == 1 and may_be_time(name):
            times = self.read(0, min(self.length, 1000)).ravel()
            return bool((times[1:] >= times[:-1]).mean() > 0.9 and times[-1] > times[0])
        return self.width == 1 and is_time(name)


def as_table(path: Path, datasets: Sequence[Dataset], choices: Choices) -> Iterator[Any]:
    """The longest datasets, or those on the clock of a chosen channel, side by side."""
    clocks = [one for one in datasets if one.is_clock]
    signals = [one for one in datasets if not one.is_clock] or clocks
    clocks_of = _clock_finder([] if signals is clocks else clocks)
    tables: dict[object, list[Dataset]] = {}
    for one in _named(signals):
        own = clocks_of(one)
        key = one.length, one.rate, one.start, *(clock.place for clock in own)
        tables.setdefault(key if one.width <= MAX_CHANNELS else one.place, own).append(one)
    chosen = [table for table in tables.values() if _chosen_in(table, choices)]
    if len(chosen) > 1:
        first, second = (_chosen_in(table, choices)[0] for table in chosen[:2])
        raise InputError(
            f"{first!r} and {second!r} differ in length, rate or start; choose one of them"
        )
    table = max(chosen or tables.values(), key=_merit)
    check_width(sum(one.width for one in table) // 2)
    check_values(path, table[-1].length * sum(one.width for one in table))
    others = [one for other in tables.values() if other is not table for one in other]
    if not chosen and (names := [one.names[0] for one in others if not one.is_clock]):
        warn(
            f"left out for another length, rate or start: {some_of(map(repr, names))}; "
            f"to read one, name it, as in --channel {names[0]!r}"
        )
    return _parcels(table, is_chosen=bool(chosen))


def heading(name: str, unit: str) -> str:
    unit = re.sub(r"[()\[\]]", "", unit)[:_LONGEST_UNIT]
    return f"{name} ({unit})" if unit else name


def _named(datasets: Sequence[Dataset]) -> Iterator[Dataset]:
    """Each column gets a name. One that other datasets have too is led by its groups."""
    columns = [list(_columns(one)) for one in datasets]
    counts = Counter(
        end
        for own in columns
        for end in {place[at:] for place, _ in own for at in range(len(place))}
    )

    def shortest(place: tuple[str, ...]) -> str:
        ends = (place[at:] for at in reversed(range(len(place))))
        unique = next((end for end in ends if counts[end] == 1), place)
        return printable("/".join(unique)[-MAX_LABEL:])

    for one, own in zip(datasets, columns, strict=True):
        yield replace(one, names=[shortest(place) for place, _ in own], units=[u for _, u in own])


def _columns(dataset: Dataset) -> Iterator[tuple[tuple[str, ...], str]]:
    *groups, title = dataset.place
    for n in range(min(dataset.width, 2 * MAX_CHANNELS + 2)):
        name = dataset.names[n] if dataset.names else ""
        name = name or (title if dataset.width == 1 else f"{title} {n}")
        unit = dataset.units[n] if dataset.units else ""
        name, unit = (name, unit) if unit else name_and_unit(name)
        yield (*groups, name), unit


def _clock_finder(clocks: Sequence[Dataset]) -> Callable[[Dataset], list[Dataset]]:
    """For a signal, the times of its length in the smallest group around it that has any."""
    within: dict[object, list[Dataset]] = {}
    for clock in sorted(clocks, key=lambda one: len(one.place)):
        for depth in range(len(clock.place)):
            found = within.setdefault((clock.length, clock.place[:depth]), [])
            if not found or found[0].place[:-1] == clock.place[:-1]:
                found.append(clock)

    def find(signal: Dataset) -> list[Dataset]:
        keys = ((signal.length, signal.place[:n]) for n in reversed(range(len(signal.place))))
        return next(([*within[key]] for key in keys if key in within), [])

    return find


def _chosen_in(table: Sequence[Dataset], choices: Choices) -> list[str]:
    signals = [one for one in table if not one.is_clock]
    return [name for one in signals for name in one.names if is_chosen(name, choices)]


def _merit(table: Sequence[Dataset]) -> tuple[bool, int]:
    return table[-1].width <= MAX_CHANNELS, table[-1].length


def _parcels(table: Sequence[Dataset], *, is_chosen: bool) -> Iterator[Any]:
    signal, width = table[-1], sum(one.width for one in table)
    labels = [
        label
        for one in table
        for label in zip(one.names or one.place[-1:], one.units or [""], strict=True)
    ]
    if len(table) == 1 and not is_chosen and labels[0][0] == f"{signal.place[-1]} 0":
        labels = [("", unit) for _, unit in labels]  # A lone matrix is a table with no heading.
    step = _BLOCK_VALUES // width
    blocks = (
        [one.read(first, min(first + step, signal.length)).reshape(-1, one.width) for one in table]
        for first in range(0, signal.length, step)
    )
    if all(one.is_waveform and not one.is_clock for one in table):
        yield Signals(labelled(labels), (1,) * width, signal.rate, signal.start)
        yield from (np.hstack(block, dtype=float) for block in blocks)
        return
    import pandas as pd

    yield Frames(signal.rate, signal.start)
    for block in blocks:
        parts = [pd.DataFrame(one if one.dtype.kind == "M" else one.astype(float)) for one in block]
        yield pd.concat(parts, axis=1).set_axis([heading(*label) for label in labels], axis=1)
