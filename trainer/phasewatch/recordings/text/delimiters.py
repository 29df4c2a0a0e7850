"""Works out what separates the cells of a line."""

import re
from collections.abc import Sequence

from phasewatch.recordings.tables.stamps import is_stamp
from phasewatch.recordings.text.cells import is_number, number_and_unit
from phasewatch.recordings.text.lines import ARROW, SPACES, WHOLE, clean, split
from phasewatch_edge.errors import InputError

_SAMPLED_LINES = 40
_ENOUGH_PAIRS = 30


def find_delimiter(lines: Sequence[str]) -> str:
    sample = [line[:2000] for line in lines if re.search(r"[0-9]", line)][-_SAMPLED_LINES:]
    if sum(" ->" in line for line in sample) > len(sample) / 2:
        return ARROW
    shares = {
        delimiter: [_share_of_values(line, delimiter) for line in sample]
        for delimiter in ("\t", ";", "|", ",", WHOLE, SPACES)
    }
    most_rows = max(sum(map(bool, found)) for found in shares.values())
    # These never occur inside a value, whereas commas and spaces do.
    for delimiter in "\t;|":
        if sum(map(bool, shares[delimiter])) > most_rows / 2:
            return delimiter
    # "512 498" is two channels more often than one number with its thousands set off.
    if sum(shares[SPACES]) >= sum(shares[WHOLE]) and any(
        " " in line and len(split(line, SPACES)) > 1 and _share_of_values(line, SPACES) == 1
        for line in sample[-3:]
        if line.isascii()
    ):
        return SPACES
    if sum(map(bool, shares[","])) >= sum(map(bool, shares[WHOLE])) and any(shares[","]):
        return max((",", SPACES), key=lambda delimiter: sum(shares[delimiter]))
    return max((WHOLE, SPACES), key=lambda delimiter: sum(shares[delimiter]))


def _share_of_values(line: str, delimiter: str) -> float:
    cells = [clean(cell) for cell in split(line, delimiter)]
    if not cells or (delimiter not in (WHOLE, SPACES) and len(cells) == 1):
        return 0.0
    if delimiter != "," and len(cells) > 1 and cells[0].endswith(","):
        return 0.0  # padding after a comma
    filled = [number_and_unit(cell)[0] for cell in cells if cell]
    return sum(is_number(cell) or is_stamp(cell) for cell in filled) / max(len(filled), 1)


def is_one_decimal_column(rows: Sequence[Sequence[str]], *, headed: bool, line: int) -> bool:
    """Whether lines like `12,5`, under no pair of names, are one number each rather than two."""
    lines = [",".join(row) for row in rows if any(map(is_number, row))]
    if not all(re.fullmatch(r"[-+−]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?", text) for text in lines):
        return False
    tails = [text.partition(",")[2] for text in lines]
    if any(re.match(r"[-−]0,|.*,0[0-9]", text) for text in lines):
        return True
    # Fractions that keep their trailing zeros would soon have shown a leading one too.
    if len(tails) >= _ENOUGH_PAIRS and any(re.fullmatch(r"[0-9]+0", tail) for tail in tails):
        return False
    if headed:
        return True
    raise InputError(
        f"line {line} could be two columns or one number with a decimal comma; "
        "add a first line that names each column"
    )
