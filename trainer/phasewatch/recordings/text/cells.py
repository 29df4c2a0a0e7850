"""What a cell can hold, with numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from enum import Enum, auto

from phasewatch.recordings.tables.stamps import is_stamp
from phasewatch.recordings.tables.table import NO_VALUE
from phasewatch.recordings.tables.units import is_of_measure
from phasewatch.recordings.text.lines import clean, split

Row = list[str]

_MISSING = re.compile(
    r"|[-–—?!.*]+|[+-]?(nan|inf|infinity|∞)|n[/.]?a\.?|<na>|nat|null|none|nil|missing|\\n|ovf"
    r"|unavailable|unknown|undefined"
    r"|#n/?[av]|#[a-z/0]+[!?]|#+|-?1\.#(ind|inf|qnan)0*|-?nan\(ind\)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_SPACE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ \xa0\u202f'’][0-9]{3})+([.,][0-9]*)?")
_WITH_UNIT = re.compile(r"([-+−]?[0-9.][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s?([^-+0-9.,\s].{0,11})")
_OTHER_MARK = {".": ",", ",": "."}


class Kind(Enum):
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()
    EMPTY = auto()


def cells_of(line: str, delimiter: str) -> Row:
    return [clean(cell) for cell in split(line, delimiter)]


def kind_of(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.EMPTY
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    return any(form.fullmatch(_normal(cell)) for form in (_PLAIN, *_GROUPED.values()))


def number_and_unit(cell: str) -> tuple[str, str]:
    """From `12.5 kW` or `45%`. Any other cell is given whole, with no unit."""
    found = _WITH_UNIT.fullmatch(cell[:64])
    return (
        (found[1], found[2])
        if found and is_number(found[1]) and is_of_measure(found[2])
        else (cell, "")
    )


def is_ambiguous(cell: str) -> bool:
    """Whether its one mark could set off either decimals or thousands, as in 1,234."""
    return bool(re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", _normal(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the first cell to leave no doubt uses for decimals."""
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if marks and is_number(cell) and not is_ambiguous(cell):
            last: str = marks[-1]
            return _OTHER_MARK[last] if marks.count(last) > 1 else last
    return None


def parse_number(cell: str, mark: str | None) -> float:
    """Raises ValueError for anything but a number or a spelling of "missing"."""
    if mark != "," and _PLAIN.fullmatch(cell) and "," not in cell:
        return float(cell)
    cell = _normal(clean(cell))
    if is_missing(cell):
        return NO_VALUE if cell else math.nan
    if mark is None and "," in cell and is_ambiguous(cell):
        raise ValueError
    grouping = _OTHER_MARK[mark or decimal_mark([cell]) or "."]
    if _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    if not _PLAIN.fullmatch(cell):
        raise ValueError
    return float(cell.replace(",", "."))


def _normal(cell: str) -> str:
    cell = cell.replace("−", "-").replace("–", "-")
    if len(cell) > 1 and cell[-1] == "-" and cell[0].isdigit():  # As SAP and old meters write it.
        cell = f"-{cell[:-1].rstrip()}"
    return re.sub(r"[^-+.,0-9]", "", cell) if _SPACE_GROUPED.fullmatch(cell) else cell
