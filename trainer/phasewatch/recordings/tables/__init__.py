"""From a table of any format to signals: its columns' roles, its series, and one even clock."""

import numpy as np

from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Source, check_width, each_warning_once
from phasewatch.recordings.tables.channels import LeftOut, members_of
from phasewatch.recordings.tables.columns import Role, sort_columns
from phasewatch.recordings.tables.grid import Grid, Stated
from phasewatch.recordings.tables.opening_rows import drop_opening_rows
from phasewatch.recordings.tables.pacing import Paced, paced
from phasewatch.recordings.tables.series import split
from phasewatch.recordings.tables.table import Table
from phasewatch.recordings.tables.timing import settle_clocks
from phasewatch_edge.errors import InputError


# A damaged file may hold any number, and what overflows is simply not taken for a clock.
@np.errstate(all="ignore")
@each_warning_once()
def table_source(table: Table, request: Request, stated: Stated) -> Source:
    if not table.rows:
        raise InputError("the table has no whole row; export it again")
    opening, left_out = table.stretch(0, table.stretch_rows), LeftOut()
    roles = sort_columns(opening.columns.values(), table.empty, request.names)
    if not roles[Role.SIGNAL]:
        left_out.add_columns(table, roles, ())
        raise InputError(
            "every column is headed as a time, a counter or a label; rename the signal's"
            + f", or choose one with --channel: {left_out.listed}" * bool(left_out.listed)
        )
    roles = settle_clocks(roles, opening.lines)
    series, keys = split(table, roles, opening)
    if series[0].table is table:
        drop_opening_rows(table, roles[Role.SIGNAL], opening.lines)
    left_out.add_columns(table, roles, keys)
    every = [Paced(one) if stated.counter_and_clock else paced(one) for one in series]
    members = members_of(every, request.names, left_out)
    check_width(len(members))
    left_out.tell()
    columns = request.columns([one.channel for one in members])
    return Grid(members, stated).source(columns, request)
