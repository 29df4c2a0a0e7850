"""Tells signals from the times, counters and labels beside them."""

from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto

import numpy as np

from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import Floats, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.table import Column, Stretch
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


def sort_columns(
    columns: Iterable[Column], empty: Collection[int], choices: Sequence[str | int]
) -> Roles:
    """`empty` holds the places of those with nothing in them."""
    roles: Roles = {role: [] for role in Role}
    columns = list(columns)
    numbers = [one for one in columns if not one.stamp]
    has_stamps = len(numbers) < len(columns)
    for column in columns:
        is_first = not (roles[Role.SIGNAL] or roles[Role.TIME])
        has_clock = any(roles[role] for role in (Role.STAMP, Role.TIME, Role.COUNTER))
        is_nameless = not (column.name or has_clock) and len(column.values) >= _TELLING_ROWS
        if column.stamp or names.is_time(column.name):
            role = Role.STAMP if column.stamp else Role.TIME
        elif (is_first and column is numbers[-1]) or is_chosen(column.name, choices):
            role = Role.SIGNAL
        elif column.place in empty and column.name:
            role = Role.UNUSED
        else:
            role = _role_of(column, may_lead=is_first or is_nameless, has_stamps=has_stamps)
        if role is Role.COUNTER and column.name and not names.is_counter(column.name):
            warn(f"{column.title} counts the rows; to read it as a signal, name it with --channel")
        if role is Role.SIGNAL and not is_first and (likeness := _likeness(column)):
            warn(f"{column.title} {likeness}; if it is no signal, leave it out with --channel")
        roles[role].append(column)
    return roles


def within(roles: Roles, stretch: Stretch) -> Roles:
    """The same columns, with the values of a stretch."""
    return {role: [stretch.columns[one.place] for one in roles[role]] for role in Role}


def is_plain_clock(column: Column, roles: Roles) -> bool:
    """Whether a column of times could be nothing else."""
    is_only = len(roles[Role.TIME]) + len(roles[Role.STAMP]) == 1
    is_likely = names.may_be_time(column.name) or names.mentions_time(column.heading)
    return (is_only and is_likely) or bool(unix_unit(column.values))


def _role_of(column: Column, *, may_lead: bool, has_stamps: bool) -> Role:
    values = column.values[np.isfinite(column.values)]
    if not len(values):
        return Role.SIGNAL
    steps = np.diff(values)
    rises = len(steps) > 0 and values.max() > values[0] and (steps >= 0).mean() >= 0.95
    # Unix times need not be in order to be known.
    is_unix = bool(unix_unit(values)) and np.ptp(values) > 0
    if (rises or is_unix) and names.may_be_time(column.name):
        return Role.TIME
    share_of_ones = (steps == 1).sum() / max(len(steps), 1)
    if names.is_counter(column.name):
        if share_of_ones >= 0.5:
            return Role.COUNTER
        if rises or not column.name.casefold().endswith(("sample", "samples")):
            return Role.UNUSED
    if len(values) < FEWEST_ROWS:
        return Role.SIGNAL
    if (rises or is_unix) and names.mentions_time(column.heading):
        return Role.TIME
    if names.names_a_signal(column.name) or names.is_value(column.name):
        return Role.SIGNAL
    if rises and is_unix:
        return Role.TIME
    if may_lead and share_of_ones >= 0.8:
        return Role.COUNTER
    # Beside dates, what rises under a name of its own is a meter.
    may_be_clock = may_lead and rises and not (has_stamps and column.name)
    return Role.TIME if may_be_clock and is_even(steps[:_JUDGED_STEPS].tolist()) else Role.SIGNAL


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
