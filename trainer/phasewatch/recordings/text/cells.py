"""The kinds of thing that a cell can hold."""

from enum import Enum, auto

from phasewatch.recordings.text.lines import clean, split
from phasewatch.recordings.text.numbers import is_missing, is_number
from phasewatch.recordings.text.stamps import is_stamp

Row = list[str]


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
