"""Delimited text: decode it, find the table and what heads it, and parse its rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from phasewatch.progress import progress_bar
from phasewatch.recordings.markers import is_chosen
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import Source, each_warning_once, printable, warn
from phasewatch.recordings.tables import names, table_source
from phasewatch.recordings.tables.filling import new_table
from phasewatch.recordings.tables.grid import Stated
from phasewatch.recordings.tables.table import Column, Table, Words
from phasewatch.recordings.text import board_logs, records
from phasewatch.recordings.text.body import Body
from phasewatch.recordings.text.cells import Kind, is_missing, is_number
from phasewatch.recordings.text.exports import Export, recognise
from phasewatch.recordings.text.layout import Layout, find_layout
from phasewatch.recordings.text.lines import (
    WHOLE,
    as_blocks,
    detect_encoding,
    read_blocks,
    read_lines,
)
from phasewatch.recordings.text.parser import parse
from phasewatch.recordings.text.record_table import record_table
from phasewatch_edge.errors import InputError

_HEAD_LINES = 1000
_HEAD_CHARACTERS = 500_000


def open_text(path: Path, request: Request) -> Source:
    encoding = detect_encoding(path)
    head = _head(read_lines(path, encoding))
    if not any(map(str.strip, head)):
        raise InputError("the file opens with no text; copy or export it again")
    export = recognise(head)
    if not export.headings and (found := records.recognise(head, read_lines(path, encoding))):
        with progress_bar("Reading"), each_warning_once():
            table = record_table(found, request.names)
        return table_source(table, request, Stated(export.rate))
    # Two kinds of file are first written out as tables.
    lines: Iterable[str] | None = _values_on_one_line(head, read_lines(path, encoding))
    if lines:
        head, export = _head(lines), Export(delimiter=WHOLE)
    elif not export.headings and (log := board_logs.recognise(head)):
        head, lines = list(log.rows(head)), log.rows(read_lines(path, encoding), warns=True)
        export = Export(export.rate, board_logs.DELIMITER, log.headings)
    layout = find_layout([""] * export.preamble + head[export.preamble :], export.delimiter)
    layout = replace(layout, is_known=bool(export.headings))
    if lines:
        blocks = as_blocks(islice(lines, layout.start, None))
    else:
        blocks = read_blocks(path, encoding, layout.start, ends_every_line=export.ends_every_line)
    table = _new_table(layout, export, request.names)
    chosen = {place for place in table.columns if layout.kinds[place] is Kind.TEXT}
    body = Body(replace(layout, with_words=layout.with_words | chosen), table)
    characters = path.stat().st_size // (len("00".encode(encoding)) - len("0".encode(encoding)))
    with progress_bar("Reading", characters, unit="char") as bar:
        for block in parse(blocks, layout):
            body.add(block)
            bar.update(len(block.text))
    stated = Stated(export.rate, export.hold, export.counter_and_clock)
    source = table_source(body.finish(export.rate), request, stated)
    if encoding == "cp1252" and any(re.search(r"[^ -~µ°²³]", one.name) for one in source.channels):
        warn("names are read as Windows-1252; if they look wrong, save the file as UTF-8")
    return replace(source, dates=source.dates or export.dates)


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
    values = re.split(separator, filled[0].strip("[]").rstrip(",;"))
    return values if all(is_number(v) or is_missing(v) for v in values[:100]) else None


def _new_table(layout: Layout, export: Export, choices: Sequence[str | int]) -> Table:
    if max(export.headings, default=0) >= len(layout.kinds):
        raise InputError(
            f"line {layout.start + 1} has fewer columns than the header says; export it again"
        )
    headings = export.headings or dict(enumerate(layout.headings or [("", "")] * len(layout.kinds)))
    # Separators before the first cell or after the last make no column.
    filled = [place for place, cell in enumerate(layout.examples) if cell] or [0]
    columns, words = [], []
    for place, kind in enumerate(layout.kinds):
        name, unit = map(printable, headings.get(place, ("", "")))
        is_column = place in headings and (name or filled[0] <= place <= filled[-1])
        is_text = kind is Kind.TEXT or (kind is Kind.EMPTY and names.holds_units(name))
        if is_text and names.is_time(name):
            warn(f"the times in {name!r} are ignored; write them as 2024-01-31 12:00:00")
        if (is_text or name in export.labels) and not is_chosen(name, choices):
            words.append(Words(place, name))
        elif is_column:
            columns.append(Column(place, name, unit, layout.examples[place] * (kind is Kind.STAMP)))
            words += [Words(~place, name)] * (place in layout.with_units)
    return new_table(columns, words, choices)
