"""Delimited text: decode it, find the table, parse it, and set its rows on an even clock."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from phasewatch.recordings.source import (
    MAX_STRETCHED_SAMPLES,
    Floats,
    Source,
    labelled,
    printable,
    warn,
)
from phasewatch.recordings.text import names
from phasewatch.recordings.text.cells import Kind
from phasewatch.recordings.text.columns import Column, Role, role_of
from phasewatch.recordings.text.exports import Export, recognise
from phasewatch.recordings.text.layout import Layout, find_layout
from phasewatch.recordings.text.lines import WHOLE, detect_encoding, read_lines
from phasewatch.recordings.text.numbers import is_missing, is_number
from phasewatch.recordings.text.table import Table, parse_table
from phasewatch.recordings.text.timing import Timing, find_timing
from phasewatch_edge.errors import InputError

_HEAD_LINES = 1000
_HEAD_CHARACTERS = 500_000


def open_text(path: Path, rate: float | None) -> Source:
    encoding = detect_encoding(path)
    head = _head(read_lines(path, encoding))
    if not any(map(str.strip, head)):
        raise InputError("the file opens with no text; copy or export it again")
    lines: Iterable[str]
    if values := _values_on_one_line(head, read_lines(path, encoding)):
        head, lines, export = _head(values), values, Export(delimiter=WHOLE)
    else:
        lines, export = read_lines(path, encoding), recognise(head)
    layout = find_layout([""] * export.preamble + head[export.preamble :], export.delimiter)
    headings = _headings_to_read(layout, export)
    table = parse_table(lines, layout, list(headings))
    roles = _sort_columns(table, headings)
    signals = roles[Role.SIGNAL]
    if not signals:
        raise InputError(
            "every column is headed as a time, a counter or a label; rename the signal's"
        )
    if encoding == "cp1252" and any(re.search(r"[^ -~µ°²³]", c.name) for c in signals):
        warn("names are read as Windows-1252; if they look wrong, save the file as UTF-8")
    timing = find_timing(roles, table, layout, needs_rate=rate is None and export.rate is None)
    if export.rate and timing.rate and not math.isclose(export.rate, timing.rate, rel_tol=0.02):
        warn(f"the file states {export.rate:g} Hz, though its times give {timing.rate:g} Hz")
    return _spread(signals, timing, export.rate or timing.rate, table)


def _head(lines: Iterable[str]) -> list[str]:
    """Only lines with digits count, since a log may open with a long run of "missing"."""
    head, size, counted = [], 0, 0
    for line in lines:
        head.append(line)
        size += len(line) + 1
        counted += bool(re.search(r"[0-9]", line))
        if size > _HEAD_CHARACTERS or counted == _HEAD_LINES:
            break
    return head


def _values_on_one_line(head: Sequence[str], lines: Iterable[str]) -> list[str] | None:
    filled = [line.strip() for line in head if line.strip()]
    if len(filled) > 1 or len(list(islice(filter(str.strip, lines), 2))) > 1:
        return None
    has_spaces_only = " " in filled[0] and ", " not in filled[0]
    separator = r"\s*;\s*" if ";" in filled[0] else r"\s+" if has_spaces_only else r"\s*,\s*|\s+"
    values = re.split(separator, filled[0].rstrip(",;"))
    return values if all(is_number(v) or is_missing(v) for v in values[:100]) else None


def _headings_to_read(layout: Layout, export: Export) -> dict[int, tuple[str, str]]:
    if export.headings:
        if max(export.headings) >= len(layout.kinds):
            raise InputError(
                f"line {layout.start + 1} has fewer columns than the header says; export it again"
            )
        return export.headings
    headings = layout.headings or [("", "")] * len(layout.kinds)
    for (name, _), kind in zip(headings, layout.kinds, strict=False):
        if kind is Kind.TEXT and names.is_time(name):
            warn(f"the times in {printable(name)!r} are ignored; write them as 2024-01-31 12:00:00")
    # Separators before the first cell or after the last make no column.
    filled = [place for place, cell in enumerate(layout.first_row) if cell] or [0]
    return {
        place: heading
        for place, (heading, kind) in enumerate(zip(headings, layout.kinds, strict=False))
        if kind is not Kind.TEXT and not names.is_label(heading[0])
        if kind is not Kind.EMPTY or heading[0] or filled[0] <= place <= filled[-1]
    }


def _sort_columns(table: Table, headings: dict[int, tuple[str, str]]) -> dict[Role, list[Column]]:
    roles: dict[Role, list[Column]] = {role: [] for role in Role}

    for place, values in table.columns.items():
        name, unit = headings[place]
        column = Column(place, printable(name), printable(unit), values)
        is_first = not (roles[Role.SIGNAL] or roles[Role.TIME])
        is_alone = is_first and place == max(table.columns)
        role = role_of(column, is_first=is_first, is_alone=is_alone)
        if role is Role.COUNTER and column.name and not names.is_counter(column.name):
            warn(f"{column.title} counts the rows, so it is not used as a signal")
        roles[role].append(column)
    return roles


def _spread(signals: Sequence[Column], timing: Timing, rate: float | None, table: Table) -> Source:
    """Gaps are filled in as windows are read, so that a long one takes no memory."""
    order = slice(None, None, -1 if timing.newest_first else 1)
    values, lines = [column.values[order] for column in signals], table.lines[order]
    lost = timing.lost
    if not len(lost) + lost.sum() <= MAX_STRETCHED_SAMPLES:
        raise InputError(
            f"the jump in time after line {lines[lost.argmax()]} stretches it past "
            f"{MAX_STRETCHED_SAMPLES:,} samples; mend the time, or split the file there"
        )
    if len(gaps := np.flatnonzero(lost)):
        warn(f"gaps leave {lost.sum():.0f} samples missing, first after line {lines[gaps[0]]}")
    places = np.arange(len(lost)) + (np.cumsum(lost) - lost).astype(np.int64)

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        rows = slice(*np.searchsorted(places, [first, last]))
        windows = np.full((len(columns), last - first), np.nan)
        windows[:, places[rows] - first] = [values[column][rows] for column in columns]
        return list(windows)

    channels = labelled((column.name, column.unit) for column in signals)
    return Source(channels, (1,) * len(signals), rate, int(places[-1]) + 1, load)
