"""Picks the columns' names and units out of the lines above a table."""

import re
from collections.abc import Sequence

from phasewatch.recordings.tables import names
from phasewatch.recordings.text.cells import Kind, Row, cells_of, is_number
from phasewatch.recordings.text.lines import ARROW, SPACES, WHOLE, clean, is_comment
from phasewatch_edge.channels import name_and_unit

_DATE_OR_KEY = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\b(19|20)\d\d\b|[:=](\s|$)|^sep=|^```")


def lines_above(lines: Sequence[str], delimiter: str, width: int) -> list[Row]:
    """The lines that could hold names or units, the nearest last."""
    above = []
    for line in lines:
        text = line.lstrip("#%/ ") if is_comment(line) else line
        row = cells_of(text, delimiter)
        if delimiter == SPACES and len(row) != width:
            row = [clean(cell) for cell in re.split(r"\s{2,}|\t|,", text.strip())]
        while row and not row[-1]:
            row.pop()
        # Shimmer says between the names and the units which columns are calibrated.
        is_remark = (is_comment(line) and len(row) == 1 and width > 1) or (
            len(row) > 1 and set(row) <= {"CAL", "RAW", "UNCAL"}
        )
        if re.search(r"\w", "".join(row)) and not is_number(row[0]) and not is_remark:
            above.append(row)
    return above


def find_headings(
    above: Sequence[Row], kinds: Sequence[Kind], delimiter: str
) -> tuple[tuple[str, str], ...]:
    """A name and a unit for each column, or nothing if no line gives them."""
    if not above or delimiter == ARROW:
        return ()
    row, units = above[-1], []
    if len(above) > 1 and len(row) <= len(above[-2]) and _are_units(row):
        row, units = above[-2], row
    needed = max(n for n, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.STAMP)) + 1
    if len(row) < needed or not _is_heading(row, kinds, delimiter):
        return ()
    headings = [name_and_unit(cell) for cell in row]
    for place, unit in enumerate(units):
        headings[place] = (headings[place][0], unit.strip("()[]-") or headings[place][1])
    return tuple(headings + [("", "")] * (len(kinds) - len(row)))


def _are_units(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    units = [cell for cell in filled if names.is_unit(cell)]
    # V is also a lead, so it counts only where every cell is a unit.
    return units == filled or len(units) - units.count("V") >= len(filled) / 2


def _is_heading(row: Row, kinds: Sequence[Kind], delimiter: str) -> bool:
    """Titles and key-value lines may name a person, so anything like one is not a heading."""
    # Under a heading of the times, a colon belongs to a name, as in `Ch: 1`.
    is_timed = len(row) == len(kinds) and any(
        kind is Kind.STAMP and names.is_time(name_and_unit(cell)[0]) and ":" not in cell
        for cell, kind in zip(row, kinds, strict=False)
    )
    if _DATE_OR_KEY.search(" ".join(row).replace(":", "" if is_timed else ":")):
        return False
    if len(row) > len(kinds):
        return delimiter not in (SPACES, WHOLE) and names.is_time(name_and_unit(row[0])[0])
    if names.is_personal(row[0]):
        is_key = names.is_label(row[0]) and any(map(names.names_a_signal, row[1:]))
        return is_key or (len(row) > 2 and kinds[0] is Kind.TEXT)
    if len(row) == 1:
        return _is_lone_heading(row[0])
    is_full_name = len(row) <= 3 and all(cell.istitle() and len(cell) > 2 for cell in row)
    if delimiter == SPACES and is_full_name and all(map(str.isalpha, row)):
        return all(map(names.names_a_signal, row)) or names.is_time(row[0])
    return True


def _is_lone_heading(cell: str) -> bool:
    """Beside a word of the trade there is room for one more, but not for a full name."""
    name, unit = name_and_unit(cell)
    others = [word for word in name.split() if not names.names_a_signal(word)]
    if re.search(r"[,;\t]", name):
        return False
    return len(others) <= 1 or bool(unit and names.is_unit(unit) and not name.istitle())
