"""Finds the table in the opening lines of a file: where it starts, and what heads it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch.recordings.source import check_width, warn
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.table import NO_VALUE
from phasewatch.recordings.text.cells import (
    Kind,
    Row,
    cells_of,
    decimal_mark,
    is_ambiguous,
    is_number,
    kind_of,
    number_and_unit,
    parse_number,
)
from phasewatch.recordings.text.delimiters import find_delimiter, is_one_decimal_column
from phasewatch.recordings.text.headings import find_headings, lines_above
from phasewatch.recordings.text.lines import WHOLE, is_comment
from phasewatch.recordings.text.loose_columns import tidy
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS

_SAMPLED_ROWS, _EXAMPLE_ROWS = 200, 100
_MAX_BROKEN_ROWS = 2


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the first row. `headings` is empty if no line names them."""

    delimiter: str
    start: int
    kinds: tuple[Kind, ...]
    marks: tuple[str | None, ...]
    headings: tuple[tuple[str, str], ...]
    examples: tuple[str, ...]  # Each column's first cell that is not empty.
    with_units: frozenset[int] = frozenset()  # The places where a unit may follow a number.
    with_words: frozenset[int] = frozenset()  # Those where a word stands for no value.
    is_known: bool = False  # A known program puts no notes before the values.

    def number(self, cell: str, place: int) -> tuple[float, str]:
        """With its unit. Raises ValueError for a cell that its column may not hold."""
        cell, unit = number_and_unit(cell) if place in self.with_units else (cell, "")
        if place in self.with_words and cell and not re.search("[0-9]", cell):
            return NO_VALUE, ""
        return parse_number(cell, self.marks[place]), unit


def find_layout(head: Sequence[str], delimiter: str | None = None) -> Layout:
    if delimiter is None:
        delimiter = find_delimiter([line for line in head if not is_comment(line)])
    rows = {n: cells_of(line, delimiter) for n, line in enumerate(head) if not is_comment(line)}
    rows = {n: row for n, row in rows.items() if any(row)}
    with_units, with_words = tidy(rows)
    kinds = _column_kinds(list(rows.values()))
    start = _first_row(rows, kinds) if Kind.NUMBER in kinds else None
    if start is None:
        raise InputError(
            "no table of numbers begins near the top; export it as CSV, with one row a sample"
        )
    _account_for_broken_rows(rows, start)
    body = [row for n, row in rows.items() if n >= start]
    above = lines_above(head[:start], delimiter, len(kinds))
    headings = find_headings(above, kinds, delimiter)
    if not headings and _is_numbering(body):
        start, body = start + 1, body[1:]
        headings = tuple(("", "") for _ in kinds)
    if delimiter == "," and not headings:
        last = above[-1] if above else []
        if len(kinds) <= 2 and is_one_decimal_column(body, headed=len(last) == 1, line=start + 1):
            return find_layout(head, WHOLE)
        _refuse_split_decimals(last, body, start)
    if not headings and above and len(above[-1]) > 1 and names.is_time(above[-1][0]):
        warn(f"the names above line {start + 1} do not match its {len(kinds)} columns; ignored")
    marks = _decimal_marks(body, len(kinds), delimiter, start)
    whole = [row for row in body[:_EXAMPLE_ROWS] if _fits(row, kinds)]
    examples = (
        next(
            (
                row[n]
                for row in whole
                if n < len(row) and row[n] and (kind is not Kind.STAMP or kind_of(row[n]) is kind)
            ),
            "",
        )
        for n, kind in enumerate(kinds)
    )
    with_units |= {place for place, kind in enumerate(kinds) if kind is Kind.EMPTY}
    return Layout(delimiter, start, kinds, marks, headings, tuple(examples), with_units, with_words)


def _column_kinds(rows: Sequence[Row]) -> tuple[Kind, ...]:
    """Judged on the later rows, which are the least likely to be titles."""
    numeric = [at for at, row in enumerate(rows) if any(map(is_number, row))]
    if not numeric:
        return ()
    above, first = rows[numeric[0] - 1], rows[numeric[0]]
    rows = [rows[at] for at in numeric]
    width = Counter(map(len, reversed(rows[-_SAMPLED_ROWS:]))).most_common(1)[0][0]
    # A column that is shorter than the others leaves its name and its first values.
    if numeric[0] and width < len(first) == len(above) and is_number(first[-1]):
        width = len(first)
    rows = [row for row in rows if len(row) == width][-_SAMPLED_ROWS:]
    if width > 2 * MAX_CHANNELS:  # times and labels do not count, so the exact check comes later
        check_width(width)
    kinds = []
    for cells in zip(*reversed(rows), strict=True):
        found = Counter(kind for kind in map(kind_of, cells) if kind is not Kind.EMPTY)
        kinds.append(found.most_common(1)[0][0] if found else Kind.EMPTY)
    return tuple(kinds)


def _first_row(rows: dict[int, Row], kinds: Sequence[Kind]) -> int | None:
    under_words = False
    for number, row in rows.items():
        # Dashes right under the names are a rule, or a row of no units.
        is_rule = under_words and not "".join(row).strip("-*")
        is_title = kinds[0] is Kind.TEXT and Kind.STAMP in kinds and not any(row[1:])
        if _fits(row, kinds) and not (is_rule or is_title):
            return number
        under_words = not is_rule
    return None


def _account_for_broken_rows(rows: dict[int, Row], start: int) -> None:
    """A log may open mid-line, but more than that above the table is data that would be lost."""
    broken = [number for number, row in rows.items() if number < start and is_number(row[0])]
    if len(broken) > _MAX_BROKEN_ROWS:
        raise InputError(
            f"line {broken[0] + 1} and line {start + 1} have different columns; "
            "give every row the same columns, and no thousands marks"
        )
    if broken:
        warn(f"line {broken[0] + 1} is not a whole row of the table; starting at line {start + 1}")


def _fits(row: Row, kinds: Sequence[Kind]) -> bool:
    """A row with a spoiled cell fits too, so that it is reported and not taken for a title."""
    if any(kind in (Kind.NUMBER, Kind.STAMP) for kind in kinds[len(row) :]):
        return False
    if names.is_personal(row[0]) and len(row) <= 2:
        return False
    pairs = [(cell, kind) for cell, kind in zip(row, kinds, strict=False) if kind is not Kind.TEXT]
    if all(kind_of(cell) in (kind, Kind.EMPTY) for cell, kind in pairs):
        return True
    lead = kinds.index(Kind.STAMP) if kinds[0] is Kind.TEXT and Kind.STAMP in kinds else 0
    is_led = kinds[lead] in (Kind.NUMBER, Kind.STAMP) and kind_of(row[lead]) is kinds[lead]
    if is_led and len(row) >= len(kinds):
        return True
    first, *others = (cell for cell, _ in pairs)
    # Alone, "Lead 2" is a heading. Only beside numbers does a whole number give a row away.
    beside = any(map(is_number, others))
    ending = r"(^|\s)[-+]?[0-9]+" + (r"([.,][0-9]+)?$" if beside else r"[.,][0-9]+$")
    is_spoiled = re.search(ending, first) and len(first.split()) <= 2
    return bool(is_spoiled) and Kind.TEXT not in map(kind_of, others)


def _is_numbering(body: Sequence[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    first = body[0][1:] if body[0][0] == "" else body[0]
    return (
        len(body[0]) > 1
        and len(body) > 1
        and first == [str(n) for n in range(len(first))]
        and all("." in cell for cell in body[1][-len(first) :])
    )


def _refuse_split_decimals(heading: Row, body: Sequence[Row], start: int) -> None:
    cells = [cell for row in body for cell in row]
    if any(is_number(cell) and re.search(r"[.,]", cell) for cell in cells):
        return
    too_wide = 1 < len(heading) < len(body[0]) and not names.is_personal(heading[0])
    if too_wide or any(re.fullmatch(r"-0|0[0-9]+", cell) for row in body for cell in row[1:]):
        raise InputError(
            f"from line {start + 1}, commas seem to mark both decimals and columns; "
            "export it with semicolons between columns, or with decimal points"
        )


def _decimal_marks(
    body: Sequence[Row], width: int, delimiter: str, start: int
) -> tuple[str | None, ...]:
    columns = [[row[n] for row in body if n < len(row)] for n in range(width)]
    marks = [decimal_mark(cells) for cells in columns]
    shared = next(filter(None, marks), None)
    for place, cells in enumerate(columns):
        doubtful = next(filter(is_ambiguous, cells), None)
        if shared is None and doubtful:
            every = all(is_ambiguous(cell) for cell in cells if is_number(cell))
            if "." in doubtful and (every or delimiter != ";"):
                marks[place] = "."
            elif every and delimiter == ";":
                marks[place] = ","
            else:
                raise InputError(
                    f"from line {start + 1}, the mark in {doubtful} could set off decimals or "
                    "thousands; export it with decimal points and no thousands marks"
                )
    return tuple(mark or shared for mark in marks)
