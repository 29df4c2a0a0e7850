"""From a table of any format to signals: the columns' roles, and the rows on an even clock."""

import math
from collections.abc import Sequence

import numpy as np

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.source import Floats, Source, labelled, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.columns import Role, Roles, sort_columns
from phasewatch.recordings.tables.dating import row_dates, table_zone
from phasewatch.recordings.tables.placing import PlacedRows
from phasewatch.recordings.tables.strays import drop_opening_rows
from phasewatch.recordings.tables.table import Stretch, Table
from phasewatch.recordings.tables.timing import Timing, find_timing, openbci_timing
from phasewatch_edge.errors import InputError


# A damaged file may hold any number, and what overflows is simply not taken for a clock.
@np.errstate(all="ignore")
def table_source(
    table: Table,
    given: float | None,
    stated: float | None,
    counter_and_clock: tuple[int, int] | None = None,
) -> Source:
    """The rates are the user's and the file's. The pair places a byte counter and Unix times."""
    if not table.rows:
        raise InputError("the table has no whole row; export it again")
    opening = table.stretch(0, table.stretch_rows)
    roles = sort_columns(opening.columns.values()) if opening.columns else None
    if not roles or not roles[Role.SIGNAL]:
        raise InputError(
            "every column is headed as a time, a counter or a label; rename the signal's"
        )
    drop_opening_rows(table, roles[Role.SIGNAL], opening.lines)

    def within(stretch: Stretch) -> Roles:
        return {role: [stretch.columns[one.place] for one in roles[role]] for role in Role}

    def time(stretch: Stretch) -> Timing:
        if counter_and_clock and stated and set(counter_and_clock) <= set(stretch.columns):
            counts, stamps = (stretch.columns[place].values for place in counter_and_clock)
            return openbci_timing(counts, stamps, stated)
        return find_timing(within(stretch), stretch, needs_rate=given is None and stated is None)

    rows = PlacedRows(table, time, lambda stretch: row_dates(within(stretch), stretch.lines))
    if stated and rows.rate and not math.isclose(stated, rows.rate, rel_tol=0.02):
        warn(f"the file states {stated:g} Hz, though its times give {rows.rate:g} Hz")
    # Labels that were chosen by name go last, so that they shift no signal's index.
    signals = sorted(roles[Role.SIGNAL], key=lambda column: names.is_label(column.name))
    places = [column.place for column in signals]

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        return rows.load(first, last, [places[column] for column in columns])

    channels = labelled((column.name, column.unit) for column in signals)
    dates = Dates(rows.stamp_at, table_zone(roles)) if rows.has_dates else None
    return Source(channels, (1,) * len(signals), stated or rows.rate, rows.samples, load, dates)
