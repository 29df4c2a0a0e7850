"""Units that stand in a column of their own, or in the cells beside their numbers."""

import re
from dataclasses import replace

import numpy as np

from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.table import Column, Table, Words
from phasewatch_edge.errors import InputError

_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2}
_PREFIXES |= {"h": 1e2, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_PREFIXED = (
    rf"({'|'.join(_PREFIXES)})"
    r"((?:Wh?|VAr?|var|V|Ah?|Hz|Pa|bar|Ω|[oO]hms?|S|J|Nm?|g|m|[lL]|s|B|b|bits?|bps)(?:/.+)?)"
)
_OTHERS = (
    r"%(?: ?(?:RH|rh|H))?|[°º℃℉] ?[CF]?|deg ?[CF]?|[CFK]|dB[mA]?|lu?x|pp[mb]|psi|rpm|mph|gpm|min|h"
)
_UNIT = re.compile(rf"{_PREFIXED}|{_OTHERS}|[^\W\d_]{{1,4}}[²³23]?/[^\W\d_]{{1,4}}[²³23]?|m[²³]")


def is_of_measure(unit: str) -> bool:
    """Not just any letters will do, since `3rd` and `12B7` are no readings."""
    return bool(_UNIT.fullmatch(unit)) or (unit[:1].isalpha() and names.is_unit(unit))


def in_one_unit(table: Table, signals: list[Column]) -> Table:
    """Gives each signal the unit of its rows. Where only the prefix varies, it is converted."""
    column = [one for place, one in table.words.items() if one.is_unit and place >= 0]
    shared = column[0] if column and len(signals) == 1 else None
    in_cells = {~place: one for place, one in table.words.items() if place < 0 and one.spellings}
    sources = {one.place: in_cells.get(one.place, shared) for one in signals}
    factors = {}
    for place, words in sources.items():
        if words and words.spellings and (lines := _first_lines(table, place, words)):
            unit, by_code = _conversions(table.columns[place], words, lines)
            table.columns[place] = replace(table.columns[place], unit=unit)
            if by_code:
                factors[place] = (words.place, by_code)
    if not factors:
        return table
    converted = table.blank_copy()
    for stretch in table.stretches():
        cells = dict(stretch.cells)
        for place, (unit_place, by_code) in factors.items():
            cells[place] = cells[place].copy()
            for code, factor in by_code.items():
                cells[place][cells[unit_place] == code] *= factor
        converted.append(cells, stretch.lines)
    return converted


def _first_lines(table: Table, place: int, words: Words) -> dict[int, int]:
    """Where each unit first stands beside a number, by its code."""
    lines: dict[int, int] = {}
    for stretch in table.stretches():
        codes = stretch.cells[words.place]
        rows = np.flatnonzero(np.isfinite(codes + stretch.cells[place]))
        for code, at in zip(*np.unique(codes[rows], return_index=True), strict=True):
            lines.setdefault(int(code), int(stretch.lines[rows[at]]))
    return lines


def _conversions(
    column: Column, words: Words, lines: dict[int, int]
) -> tuple[str, dict[int, float]]:
    """The unit without its prefix, so that it does not depend on which file is read."""
    first, *others = sorted(lines, key=lambda code: lines[code])
    if not others:
        return words.spellings[first], {}
    bases, factors = {}, {}
    for code in (first, *others):
        found = re.fullmatch(_PREFIXED, words.spellings[code])
        prefix, bases[code] = found.groups() if found else ("", words.spellings[code].casefold())
        factors[code] = _PREFIXES[prefix]
        if bases[code] != bases[first]:
            if not any(is_of_measure(words.spellings[one]) for one in lines):
                return column.unit, {}  # Such a unit is a machine, or a ward.
            raise InputError(
                f"{column.title} has one unit on line {lines[first]} and another on line "
                f"{lines[code]}; convert them to one"
            )
    is_one = len(set(factors.values())) == 1
    return (words.spellings[first], {}) if is_one else (bases[first], factors)
