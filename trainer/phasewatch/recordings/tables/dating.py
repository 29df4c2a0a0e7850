"""Finds the date of each row, where a table gives dates that leave no doubt."""

from datetime import UTC, tzinfo

import numpy as np

from phasewatch.recordings.source import Floats
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables.columns import Role, Roles, unix_unit
from phasewatch.recordings.tables.order import with_clock_set
from phasewatch.recordings.tables.stamps import DAY, has_date, zone_of
from phasewatch.recordings.tables.timing import counts_days, stamp_seconds
from phasewatch_edge.errors import InputError

_SPREADSHEET_DAY_OF_1970 = 25569


def row_dates(roles: Roles, lines: Integers) -> Floats | None:
    """In seconds since 1970, NaN for a row that has none."""
    dates = _as_written(roles, lines)
    return None if dates is None else with_clock_set(dates)


def _as_written(roles: Roles, lines: Integers) -> Floats | None:
    if dated := [column for column in roles[Role.STAMP] if has_date(column.stamp)]:
        day_first, month_first = dated[0].values.T
        apart = (day_first - month_first)[np.isfinite(day_first) | np.isfinite(month_first)]
        # Within one day, 03/04/2024 could be in March or in April.
        is_doubtful = len(apart) and abs(apart[0]) > 1 and np.ptp(apart) < 1
        try:
            return None if is_doubtful else stamp_seconds(roles[Role.STAMP], lines)[0]
        except InputError:
            return None
    for column in roles[Role.TIME]:
        if unit := unix_unit(column.values):
            return np.where(column.values > 0, column.values * unit, np.nan)
        if counts_days(column):
            return (column.values - _SPREADSHEET_DAY_OF_1970) * DAY
    return None


def table_zone(roles: Roles) -> tzinfo | None:
    stamps = [column.stamp for column in roles[Role.STAMP]]
    if dated := [one for one in stamps if has_date(one)]:
        used = [dated[0], *(one for one in stamps if one not in dated)]
        return next(filter(None, map(zone_of, used)), None)
    return UTC if any(unix_unit(column.values) for column in roles[Role.TIME]) else None
