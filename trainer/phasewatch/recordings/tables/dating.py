"""Finds the date of each row, where a table gives dates that leave no doubt."""

from datetime import UTC, tzinfo

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch.recordings.text.columns import Column, Role, unix_unit
from phasewatch.recordings.text.layout import Layout
from phasewatch.recordings.text.stamps import has_date, zone_of
from phasewatch.recordings.text.table import Table
from phasewatch.recordings.text.timing import stamp_seconds
from phasewatch_edge.errors import InputError


def row_dates(roles: dict[Role, list[Column]], table: Table, layout: Layout) -> Floats | None:
    """In seconds since 1970, NaN for a row that has none."""
    if dated := _dated(roles, layout):
        readings = dated[0].values
        apart = (readings[:, 0] - readings[:, 1])[np.isfinite(readings).any(axis=1)]
        # Within one day, 03/04/2024 could be in March or in April.
        is_doubtful = len(apart) and np.ptp(apart) < 1 and abs(apart[0]) > 1
        try:
            return None if is_doubtful else stamp_seconds(roles[Role.STAMP], table, layout)[0]
        except InputError:
            return None
    for column in roles[Role.TIME]:
        if np.isfinite(column.values).any() and (unit := unix_unit(column.values)):
            return np.where(column.values > 0, column.values * unit, np.nan)
    return None


def table_zone(roles: dict[Role, list[Column]], layout: Layout) -> tzinfo | None:
    if not _dated(roles, layout):
        return UTC
    return next(filter(None, (zone_of(layout.first_row[c.place]) for c in roles[Role.STAMP])), None)


def _dated(roles: dict[Role, list[Column]], layout: Layout) -> list[Column]:
    return [column for column in roles[Role.STAMP] if has_date(layout.first_row[column.place])]
