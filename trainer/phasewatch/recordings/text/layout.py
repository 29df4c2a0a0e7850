"""Finds the table in the opening lines of a file: where it starts, and what heads it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from phasewatch.recordings.source import check_width, warn
from phasewatch.recordings.text import names
from phasewatch.recordings.text.delimiters import find_delimiter, is_one_decimal_column
from phasewatch.recordings.text.lines import ARROW, SPACES, WHOLE, clean, is_comment, split
from phasewatch.recordings.text.numbers import decimal_mark, is_ambiguous, is_missing, is_number
from phasewatch.recordings.text.stamps import is_stamp
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS

_SAMPLED_ROWS = 200
Row = list[str]


class Kind(Enum):
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()
    EMPTY = auto()


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the first row. `headings` is empty if no line names them."""

    delimiter: str
    start: int
    kinds: tuple[Kind, ...]
    marks: tuple[str | None, ...]
    headings: tuple[tuple[str, str], ...]
    first_row: tuple[str, ...]


def find_layout(head: Sequence[str], delimiter: str | None = None) -> Layout:
    if delimiter is None:
        delimiter = find_delimiter([line for line in head if not is_comment(line)])
    rows = {n: _cells(line, delimiter) for n, line in enumerate(head) if not is_comment(line)}
    rows = {n: row for n, row in rows.items() if any(row)}
    kinds = _column_kinds(list(rows.values()))
    start = next((n for n, row in rows.items() if _fits(row, kinds)), None)
    if start is None or Kind.NUMBER not in kinds:
        raise InputError(
            f"there is no table of numbers in the first {len(head)} lines; "
            "export it as CSV, with one row a sample"
        )
    body = [row for n, row in rows.items() if n >= start]
    above = _lines_above(head, start, delimiter, kinds)
    headings = _headings(above, kinds, delimiter)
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
    for n, row in rows.items():
        if n < start and _is_broken_row(row) and not _is_numbering([row, *body]):
            warn(f"line {n + 1} is not a whole row of the table; starting at line {start + 1}")
            break
    marks = _decimal_marks(body, len(kinds), delimiter, start)
    return Layout(delimiter, start, kinds, marks, headings, tuple(body[0]))


def _cells(line: str, delimiter: str) -> Row:
    return [clean(cell) for cell in split(line, delimiter)]


def _kind(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.EMPTY
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def _column_kinds(rows: Sequence[Row]) -> tuple[Kind, ...]:
    """Judged on the later rows, which are the least likely to be titles."""
    rows = [row for row in rows if any(map(is_number, row))][-_SAMPLED_ROWS:]
    if not rows:
        return ()
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    if width > 2 * MAX_CHANNELS:  # times and labels do not count, so the exact check comes later
        check_width(width)
    kinds = []
    for cells in zip(*(row for row in reversed(rows) if len(row) == width), strict=True):
        found = Counter(kind for kind in map(_kind, cells) if kind is not Kind.EMPTY)
        kinds.append(found.most_common(1)[0][0] if found else Kind.EMPTY)
    return tuple(kinds)


def _fits(row: Row, kinds: Sequence[Kind]) -> bool:
    pairs = list(zip(map(_kind, row), kinds, strict=False))
    if any(kind in (Kind.NUMBER, Kind.STAMP) for kind in kinds[len(row) :]):
        return False
    if Kind.TEXT in kinds and len(row) <= 2 and names.is_personal(row[0]):
        return False
    if all(found is Kind.EMPTY for found, _ in pairs) and re.fullmatch(r"[-*]{3,}", row[0]):
        return False  # a rule under the names
    return all(found in (kind, Kind.EMPTY) for found, kind in pairs if kind is not Kind.TEXT) or (
        Kind.TEXT not in (found for found, _ in pairs) and pairs[0][0] is kinds[0]
    )


def _is_broken_row(row: Row) -> bool:
    return bool(row) and is_number(row[0])


def _is_numbering(body: Sequence[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    first = body[0][1:] if body[0][0] == "" else body[0]
    return (
        len(body[0]) > 1
        and len(body) > 1
        and first == [str(n) for n in range(len(first))]
        and all("." in cell for cell in body[1][-len(first) :])
    )


def _lines_above(
    head: Sequence[str], start: int, delimiter: str, kinds: Sequence[Kind]
) -> list[Row]:
    """The lines that could hold names or units, the nearest last."""
    above = []
    for line in head[:start]:
        row = _cells(line.lstrip("#%/ ") if is_comment(line) else line, delimiter)
        if delimiter == SPACES and len(row) != len(kinds):
            row = [clean(cell) for cell in re.split(r"\s{2,}|\t|,", line.strip("#% "))]
        while row and not row[-1]:
            row.pop()
        if any(re.search(r"\w", cell) for cell in row) and not _is_broken_row(row):
            # A comment is a heading only if it says something that a heading would.
            is_remark = is_comment(line) and len(row) == 1 and len(row[0].split()) > 1
            if not is_remark:
                above.append(row)
    return above


def _headings(
    above: Sequence[Row], kinds: Sequence[Kind], delimiter: str
) -> tuple[tuple[str, str], ...]:
    if not above or delimiter == ARROW:
        return ()
    row, units = above[-1], []
    if len(above) > 1 and all(map(names.is_unit, row[1:] or row)) and len(row) <= len(above[-2]):
        row, units = above[-2], row
    needed = max(n for n, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.STAMP)) + 1
    if len(row) < needed or not _is_heading(row, kinds, delimiter):
        return ()
    headings = [names.name_and_unit(cell) for cell in row]
    for place, unit in enumerate(units):
        headings[place] = (headings[place][0], unit.strip("()[]-") or headings[place][1])
    return tuple(headings + [("", "")] * (len(kinds) - len(row)))


def _is_heading(row: Row, kinds: Sequence[Kind], delimiter: str) -> bool:
    """Titles and key-value lines may name a person, so anything like one is not a heading."""
    text = " ".join(row)[:2000]
    if re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\b(19|20)\d\d\b|[:=](\s|$)", text):
        return False
    if len(row) > len(kinds):
        return delimiter not in (SPACES, WHOLE) and names.is_time(names.name_and_unit(row[0])[0])
    if names.is_personal(row[0]):
        is_key = names.is_label(row[0]) and any(map(names.names_a_signal, row[1:]))
        return is_key or (len(row) > 2 and kinds[0] is Kind.TEXT)
    if len(row) == 1 or delimiter == SPACES:
        if len(row) == 1 and (names.is_personal(text) or len(names.words(text)) > 4):
            return False
        capitalised = [word for word in names.name_and_unit(text)[0].split() if word[0].isupper()]
        if sum(word.strip(",").isalpha() and len(word) > 2 for word in capitalised) > 1:
            return len(row) > 3 or all(map(_is_plainly_a_column, row))
    return True


def _is_plainly_a_column(cell: str) -> bool:
    """Beside one word of the trade there is room for one more, but not for a full name."""
    others = [
        word for word in names.name_and_unit(cell)[0].split() if not names.names_a_signal(word)
    ]
    return len(others) <= 1 and (names.names_a_signal(cell) or cell.isupper())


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
