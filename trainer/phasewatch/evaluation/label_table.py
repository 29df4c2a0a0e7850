"""Labelled intervals in a text table, however it was saved."""

import argparse
import math
import re
from dataclasses import dataclass
from pathlib import Path

from phasewatch.recordings.source import printable
from phasewatch.recordings.tables.names import is_unit, seconds_in
from phasewatch.recordings.text.cells import (
    Row,
    cells_of,
    decimal_mark,
    is_missing,
    is_number,
    parse_number,
)
from phasewatch.recordings.text.lines import SPACES, detect_encoding, is_comment, read_lines
from phasewatch_edge.durations import seconds
from phasewatch_edge.errors import InputError
from phasewatch_edge.names import words

MAX_BYTES = 10_000_000

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_LINES_SEARCHED = 50
# In order of precedence, so that "event start" is a start and "record name" a record.
_HEADINGS = {
    "start": r"start(time)?|onset|begin(ning)?|from",
    "end": r"(end|stop)(time)?|offset|finish|until|to",
    "duration": r"duration|dur|length",
    "record": r"record(ing)?|file(name)?",
    "label": r"label|annotation|rhythm|condition|type|class|eventtype",
    "note": r"event|name|description|text",
}


@dataclass(frozen=True)
class Entry:
    record: str | None  # None where the table has no such column.
    span: tuple[float, float] | None  # None says that the record has no events.
    name: str


def read_table(path: Path) -> list[Entry]:
    try:
        if not path.is_file():
            raise InputError("there is no such file of labels; check the path")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"labels are read up to {MAX_BYTES // 10**6} MB; split the file")
        return _entries(list(enumerate(read_lines(path, detect_encoding(path)), 1)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _entries(lines: list[tuple[int, str]]) -> list[Entry]:
    lines = [(number, line) for number, line in lines if line.strip(" \t,;|\"'\xa0")]
    first, delimiter, heading = _find_heading(lines)
    columns = _columns(heading)
    times = [columns[role] for role in ("start", "end", "duration") if role in columns]
    if any(re.match("sample|ind(ex|ices)|idx|row", w) for t in times for w in words(heading[t])):
        raise InputError("its times count samples; give them in seconds")
    rows = [(n, cells_of(line, delimiter)) for n, line in lines[first:] if not is_comment(line)]
    rows = [
        (number, row) for number, row in rows if row != heading and not all(map(is_missing, row))
    ]
    units = {place: seconds_in(heading[place]) or 1.0 for place in times}
    if rows and all(_is_time_unit(_cell(rows[0][1], place)) for place in times):
        named = rows.pop(0)[1]
        units = {place: seconds_in(named[place]) or 1.0 for place in times}
    mark = decimal_mark(_cell(row, place) for _, row in rows for place in times)
    entries = []
    for number, row in rows:
        try:
            if any(row[len(heading) :]):
                raise InputError("there are more cells than headings; quote any with a separator")
            found = {place: _time(_cell(row, place), units[place], mark) for place in times}
            entries.append(_entry(row, columns, found))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return entries


def _find_heading(lines: list[tuple[int, str]]) -> tuple[int, str, Row]:
    """Where the rows begin, what separates their cells, and the columns' names."""
    for place, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        for delimiter in _DELIMITERS:
            heading = cells_of(line.lstrip("#%"), delimiter)
            columns = _columns(heading)
            is_title = delimiter == SPACES and re.search(r"[,;|\t]", line + lines[-1][1])
            if "start" in columns and columns.keys() & {"end", "duration"} and not is_title:
                return place + 1, delimiter, heading
    first = next((line for _, line in lines if not is_comment(line)), "")
    for delimiter in _DELIMITERS:
        if [is_number(cell) for cell in cells_of(first, delimiter)] in (
            [True, True],
            [True, True, False],
        ):
            return 0, delimiter, ["start", "end", "label"]
    raise InputError("no intervals are recognised; begin with the line start,end,label")


def _columns(heading: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, cell in enumerate(heading):
        for role, pattern in _HEADINGS.items():
            if any(re.fullmatch(pattern, word) for word in words(cell[:200])):
                columns.setdefault(role, place)
                break
    return columns


def _cell(row: Row, place: int | None) -> str:
    return row[place] if place is not None and place < len(row) else ""


def _is_time_unit(cell: str) -> bool:
    return is_unit(cell) and seconds_in(cell) is not None


def _time(cell: str, unit: float, mark: str | None) -> float:
    try:
        return math.nan if is_missing(cell) else unit * parse_number(cell, mark)
    except ValueError:
        try:
            return seconds(cell.replace(",", ".") if ":" in cell else cell)
        except argparse.ArgumentTypeError:
            raise InputError(
                f"{printable(cell)!r} is not a clear time; write seconds from the start, as 90.5"
            ) from None


def _entry(row: Row, columns: dict[str, int], times: dict[int, float]) -> Entry:
    start, end, duration = (
        times.get(columns.get(role, -1), math.nan) for role in ("start", "end", "duration")
    )
    end = start + duration if math.isnan(end) else end
    record = _cell(row, columns["record"]) if "record" in columns else None
    name = printable(_cell(row, columns.get("label", columns.get("note"))))
    if record == "":
        raise InputError("the record is not named; name it on every line")
    if record and math.isnan(start) and math.isnan(end):
        return Entry(record, None, name)
    end = math.inf if math.isnan(end) else end
    if not 0 <= start <= end:
        raise InputError("an interval needs a start of 0 or more, and no earlier end; correct it")
    return Entry(record, (start, end), name)
