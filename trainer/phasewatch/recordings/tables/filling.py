"""Fills a table from blocks of cells, in the same way for every format."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from phasewatch.arrays import Flags
from phasewatch.recordings.markers import is_chosen, is_marker
from phasewatch.recordings.source import Floats
from phasewatch.recordings.spool import Integers
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.table import NO_VALUE, Column, Table, Words
from phasewatch_edge.names import last_part

# By a column's heading, the cells that call the value beside them bad: in words, by OPC's codes
# below 64, and by WinCC's, where 2 marks a pause in logging.
_BAD = {
    "quality( code)?|dataintegrity": r"bad.*|[0-9]|[1-5][0-9]|6[0-3]",
    "status": r"bad.*",
    "validity": r"0|2",
}
_GOOD = r"good.*|192"


def new_table(
    columns: Sequence[Column], words: Iterable[Words], choices: Sequence[str | int]
) -> Table:
    """Of the `columns`, labels and bookkeeping are kept as words, unless they are chosen."""
    aside = [
        one for one in columns if names.is_aside(one.name) and not is_chosen(one.name, choices)
    ]
    kept = {one.place: one for one in columns if one not in aside}
    if all(map(is_clock, kept.values())):  # A battery's own log has nothing else.
        aside = [one for one in aside if _is_never_a_signal(one.name)]
    words = [*words, *(Words(one.place, one.name) for one in aside)]
    for one in words:
        one.is_unit = one.place < 0 or names.holds_units(one.name)
    return Table(
        [one for one in columns if one not in aside], sorted(words, key=lambda one: one.place)
    )


def is_clock(column: Column) -> bool:
    """By its heading. The roles are settled once the rows are known."""
    return bool(column.stamp) or names.is_time(column.name) or names.is_counter(column.name)


def _is_never_a_signal(name: str) -> bool:
    is_id = last_part(name).endswith("id")
    return names.is_label(name) or is_marker(name) or names.is_key(name) or is_id


def are_events(table: Table, cells: pd.DataFrame, values: Mapping[int, Floats]) -> Flags:
    """The rows that hold a note and no value. `cells` is a block as it came."""
    signals = [at for at, one in table.columns.items() if not (is_clock(one) or _rises(at, values))]
    is_event = np.zeros(len(cells), bool)
    blank = [np.isnan(values[place]) for place in signals]
    if not blank or not (is_blank := reduce(np.logical_and, blank)).any():
        return is_event
    for place in set(cells) - {*table.columns, *(~place for place in table.columns)}:
        is_filled = cells[place].notna().to_numpy()
        # A word that most samples have too is their label, and no event.
        if 2 * (is_filled & ~is_blank).sum() < (~is_blank).sum():
            is_event |= is_filled
    return np.asarray(is_event & is_blank & cells[signals].isna().all(axis=1).to_numpy())


def _rises(place: int, values: Mapping[int, Floats]) -> bool:
    known = values[place][np.isfinite(values[place])]
    is_rising = len(known) > 1 and known[-1] > known[0] and (np.diff(known) >= 0).mean() > 0.95
    return len(values) > 1 and bool(is_rising)


def add_rows(
    table: Table,
    cells: pd.DataFrame,
    values: Mapping[int, Floats],
    lines: Integers,
    is_kept: Flags,
    empty: Integers | int = 0,
) -> None:
    """`values` holds the table's columns of the block, and `cells` its words."""
    rows = slice(None) if is_kept.all() else is_kept
    found = {place: one[rows] for place, one in values.items()}
    found |= {
        at: one.encode(cells[at].iloc[rows]) for at, one in table.words.items() if at in cells
    }
    signals = [place for place, one in table.columns.items() if not is_clock(one)]
    for place, words in table.words.items():
        if len(signals) == 1 and (bad := _bad_codes(words)):
            found[signals[0]] = np.where(np.isin(found[place], bad), NO_VALUE, found[signals[0]])
    table.append(found, lines[rows], empty)


def _bad_codes(words: Words) -> list[int]:
    heading = next((one for one in _BAD if re.fullmatch(one, last_part(words.name))), None)
    if heading is None:
        return []
    cells = [cell.casefold() for cell in words.spellings]
    # Elsewhere a quality of 0 is the best, or the numbers are a percentage.
    is_opc = any(re.fullmatch(_GOOD, cell) for cell in cells) or heading == "validity"
    pattern = _BAD[heading] if is_opc else "bad.*"
    return [code for code, cell in enumerate(cells) if re.fullmatch(pattern, cell)]
