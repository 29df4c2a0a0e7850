"""Delimited text: decode it, find the table, parse it, and set its rows on an even clock."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from phasewatch.progress import progress_bar
from phasewatch.recordings.dates import Dates
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.source import Floats, Source, labelled, printable, warn
from phasewatch.recordings.text import names, plotter
from phasewatch.recordings.text.cells import Kind
from phasewatch.recordings.text.columns import Column, Role, role_of
from phasewatch.recordings.text.dating import row_dates, table_zone
from phasewatch.recordings.text.exports import Export, is_own_recording, recognise
from phasewatch.recordings.text.layout import Layout, find_layout
from phasewatch.recordings.text.lines import WHOLE, detect_encoding, read_lines, without_cut_end
from phasewatch.recordings.text.numbers import is_missing, is_number
from phasewatch.recordings.text.placing import PlacedRows
from phasewatch.recordings.text.table import Table, parse_table
from phasewatch.recordings.text.timing import Timing, find_timing, openbci_timing
from phasewatch_edge.errors import InputError

_HEAD_LINES = 1000
_HEAD_CHARACTERS = 500_000


def open_text(path: Path, rate: float | None, choices: Sequence[str | int]) -> Source:
    encoding = detect_encoding(path)
    head, lines, export = _lines_of_table(path, encoding)
    layout = find_layout([""] * export.preamble + head[export.preamble :], export.delimiter)
    headings = _headings_to_read(layout, export, choices)
    characters = path.stat().st_size // (len("00".encode(encoding)) - len("0".encode(encoding)))
    with progress_bar("Reading", characters, unit="char") as bar:
        table = parse_table(lines, layout, list(headings), bar.update)
    roles = _sort_columns(table.stretch(0, table.stretch_rows), headings)
    signals = roles[Role.SIGNAL]
    if not signals:
        raise InputError(
            "every column is headed as a time, a counter or a label; rename the signal's"
        )
    if encoding == "cp1252" and any(re.search(r"[^ -~µ°²³]", c.name) for c in signals):
        warn("names are read as Windows-1252; if they look wrong, save the file as UTF-8")
    rows = PlacedRows(
        table,
        lambda stretch: _time(stretch, roles, layout, export, rate),
        lambda stretch: row_dates(_within(stretch, roles), stretch, layout),
    )
    if export.rate and rows.rate and not math.isclose(export.rate, rows.rate, rel_tol=0.02):
        warn(f"the file states {export.rate:g} Hz, though its times give {rows.rate:g} Hz")
    # Labels that were chosen by name go last, so that they shift no signal's index.
    signals = sorted(signals, key=lambda column: names.is_label(column.name))
    places = [column.place for column in signals]

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        return rows.load(first, last, [places[column] for column in columns])

    channels = labelled((column.name, column.unit) for column in signals)
    dates = Dates(rows.stamp_at, table_zone(roles, layout)) if rows.has_dates else None
    own_rate = export.rate or rows.rate
    return Source(channels, (1,) * len(signals), own_rate, rows.samples, load, dates)


def _lines_of_table(path: Path, encoding: str) -> tuple[list[str], Iterable[str], Export]:
    """The opening lines, all the lines, and what is known of their layout."""
    head = _head(read_lines(path, encoding))
    if not any(map(str.strip, head)):
        raise InputError("the file opens with no text; copy or export it again")
    if values := _values_on_one_line(head, read_lines(path, encoding)):
        return _head(values), values, Export(delimiter=WHOLE)
    lines, export = read_lines(path, encoding), recognise(head)
    if plotted := plotter.plotted_names(head):
        headings = {n: names.name_and_unit(name) for n, name in enumerate(plotted)}
        export = Export(export.rate, plotter.DELIMITER, headings)
        rows = list(plotter.as_rows(head, plotted))
        pairs = enumerate(zip(head, rows, strict=True), 1)
        if cut := [n for n, (line, row) in pairs if not row and re.search("[0-9]", line)]:
            warn(f"line {cut[0]} is not a whole row of the table; left out")
        return rows, plotter.as_rows(lines, plotted), export
    if encoding == "utf-8" and is_own_recording(head):
        lines = without_cut_end(lines, path)
    return head, lines, export


def _time(
    stretch: Table,
    roles: dict[Role, list[Column]],
    layout: Layout,
    export: Export,
    rate: float | None,
) -> Timing:
    if export.counter_and_clock and export.rate:
        counts, stamps = (stretch.columns.get(place) for place in export.counter_and_clock)
        if counts is not None and stamps is not None:
            return openbci_timing(counts, stamps, export.rate)
    needs_rate = rate is None and export.rate is None
    return find_timing(_within(stretch, roles), stretch, layout, needs_rate=needs_rate)


def _within(stretch: Table, roles: dict[Role, list[Column]]) -> dict[Role, list[Column]]:
    return {
        role: [replace(column, values=stretch.columns[column.place]) for column in columns]
        for role, columns in roles.items()
    }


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


def _headings_to_read(
    layout: Layout, export: Export, choices: Sequence[str | int]
) -> dict[int, tuple[str, str]]:
    def is_wanted(name: str) -> bool:
        return not names.is_label(name) or is_chosen(name, choices)

    if export.headings:
        if max(export.headings) >= len(layout.kinds):
            raise InputError(
                f"line {layout.start + 1} has fewer columns than the header says; export it again"
            )
        return {
            place: pair for place, pair in sorted(export.headings.items()) if is_wanted(pair[0])
        }
    headings = layout.headings or [("", "")] * len(layout.kinds)
    for (name, _), kind in zip(headings, layout.kinds, strict=False):
        if kind is Kind.TEXT and names.is_time(name):
            warn(f"the times in {printable(name)!r} are ignored; write them as 2024-01-31 12:00:00")
    # Separators before the first cell or after the last make no column.
    filled = [place for place, cell in enumerate(layout.first_row) if cell] or [0]
    return {
        place: heading
        for place, (heading, kind) in enumerate(zip(headings, layout.kinds, strict=False))
        if kind is not Kind.TEXT and is_wanted(heading[0])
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
