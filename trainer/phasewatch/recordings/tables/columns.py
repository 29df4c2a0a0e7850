"""Tells signals from the times, counters and labels beside them."""

from collections.abc import Iterable
from enum import Enum, auto

import numpy as np

from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.table import Column
from phasewatch_edge.link.wire.clock_column import FEWEST_ROWS, is_even

# Under so many rows, a signal may rise or rest throughout by chance.
_TELLING_ROWS = 50
_JUDGED_STEPS = 10_000
# Seconds since 1970 fall in this range from 1998 to 2099.
_UNIX_SECONDS = (9e8, 4.1e9)


class Role(Enum):
    SIGNAL = auto()
    STAMP = auto()
    TIME = auto()
    COUNTER = auto()
    UNUSED = auto()


Roles = dict[Role, list[Column]]


def sort_columns(columns: Iterable[Column]) -> Roles:
    roles: Roles = {role: [] for role in Role}
    *_, last = columns = list(columns)
    for column in columns:
        is_first = not (roles[Role.SIGNAL] or roles[Role.TIME])
        has_clock = any(roles[role] for role in (Role.STAMP, Role.TIME, Role.COUNTER))
        is_nameless = not (column.name or has_clock) and len(column.values) >= _TELLING_ROWS
        role = _role_of(
            column, may_lead=is_first or is_nameless, is_alone=is_first and column is last
        )
        if role is Role.COUNTER and column.name and not names.is_counter(column.name):
            warn(f"{column.title} counts the rows, so it is not used as a signal")
        if role is Role.SIGNAL and not is_first and (likeness := _likeness(column)):
            warn(f"{column.title} {likeness}; if it is no signal, leave it out with --channel")
        roles[role].append(column)
    return roles


def _role_of(column: Column, *, may_lead: bool, is_alone: bool) -> Role:
    if column.stamp:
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
    if len(values) < FEWEST_ROWS:
        return Role.SIGNAL
    if rises and names.mentions_time(f"{column.name} {column.unit}"):
        return Role.TIME
    if names.names_a_signal(column.name):
        return Role.SIGNAL
    if rises and unix_unit(values):
        return Role.TIME
    if may_lead and share_of_ones >= 0.8:
        return Role.COUNTER
    return (
        Role.TIME if may_lead and rises and is_even(steps[:_JUDGED_STEPS].tolist()) else Role.SIGNAL
    )


def _likeness(column: Column) -> str:
    """What leaves a doubt, in a column whose name does not."""
    values = column.values[np.isfinite(column.values)]
    if len(values) < _TELLING_ROWS or names.names_a_signal(column.name) or column.unit:
        return ""
    steps = np.diff(values)
    if steps.min() > 0 and steps.max() < 2 * steps.min():
        return "rises evenly, as a clock does"
    is_binary = values.min() < values.max() and np.isin(values, (0, 1)).all()
    return (
        "holds runs of 0 and 1, as a label does" if is_binary and (steps != 0).mean() < 0.05 else ""
    )


def unix_unit(values: Floats) -> float | None:
    """The unit in which these would be present-day times since 1970."""
    some = values[:: len(values) // 100 + 1]
    known = some if np.isfinite(some).all() else values[np.isfinite(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    low, high = _UNIX_SECONDS
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < middle * unit < high), None)
