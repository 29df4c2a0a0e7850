"""Tells signals from the times, counters and labels beside them."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch.recordings.text import names

_MIN_ROWS = 5
# Seconds since 1970 fall in this range from 1998 to 2099.
_UNIX_SECONDS = (9e8, 4.1e9)


class Role(Enum):
    SIGNAL = auto()
    STAMP = auto()
    TIME = auto()
    COUNTER = auto()
    UNUSED = auto()


@dataclass(frozen=True)
class Column:
    """A column of stamps has two values a row: its date read day first, and month first."""

    place: int
    name: str
    unit: str
    values: Floats

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.name else f"the column at cell {self.place + 1}"


def role_of(column: Column, *, is_first: bool, is_alone: bool) -> Role:
    if column.values.ndim == 2:
        return Role.STAMP
    if names.is_time(column.name):
        return Role.TIME
    values = column.values[np.isfinite(column.values)]
    if is_alone or not len(values):
        return Role.SIGNAL
    steps = np.diff(values)
    rises = len(steps) > 0 and values.max() > values[0] and (steps >= 0).mean() >= 0.95
    if rises and names.may_be_time(column.name):
        return Role.TIME
    share_of_ones = (steps == 1).sum() / max(len(steps), 1)
    if names.is_counter(column.name):
        if share_of_ones >= 0.5:
            return Role.COUNTER
        if rises or not column.name.casefold().endswith(("sample", "samples")):
            return Role.UNUSED
    if len(values) < _MIN_ROWS or names.names_a_signal(column.name):
        return Role.SIGNAL
    if rises and unix_unit(values):
        return Role.TIME
    if is_first and share_of_ones >= 0.8:
        return Role.COUNTER
    return Role.TIME if is_first and rises and _is_even(steps) else Role.SIGNAL


def unix_unit(values: Floats) -> float | None:
    """The unit in which these would be present-day times since 1970."""
    middle = float(np.nanmedian(values))
    low, high = _UNIX_SECONDS
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < middle * unit < high), None)


def _is_even(steps: Floats) -> bool:
    middle = np.median(steps)
    return bool(middle > 0 and ((steps >= middle / 2.01) & (steps <= middle * 2.01)).mean() >= 0.8)
