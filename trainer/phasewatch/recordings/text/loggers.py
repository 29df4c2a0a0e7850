"""The headings of data loggers' exports: Campbell's TOA5, and Onset's HOBO."""

import re
from collections import Counter
from collections.abc import Sequence

from phasewatch.recordings.tables import names
from phasewatch.recordings.text.cells import Row, cells_of

# Each column's name and unit by its place, and the count of lines above the rows.
Headings = tuple[dict[int, tuple[str, str]], int]

_TOA5_LINES = 4  # The station, the names, the units and the processing.
_HOBO_CLOCK = re.compile(r"(?i)(date[ -]?)?time, ?GMT")
_HOBO_SERIALS = re.compile(r"(?i) ?\((?:LGR|SEN) S/N.*?(?:LBL: ?(.*))?\)$")


def toa5(lines: Sequence[str]) -> Headings | None:
    filled = [at for at, line in enumerate(lines[:40]) if line.strip(',;\t "')]
    for first, at in enumerate(filled[:-_TOA5_LINES]):
        if found := re.match(r'\s*"?TOA5"? *([,;\t|])', lines[at]):
            titles, units = (cells_of(lines[n], found[1]) for n in filled[first + 1 : first + 3])
            headings = dict(enumerate(zip(titles, [*units, *[""] * len(titles)], strict=False)))
            return {at: one for at, one in headings.items() if one[0]}, filled[first + 2] + 1
    return None


def hobo(lines: Sequence[str]) -> Headings | None:
    for at, line in enumerate(lines[:40]):
        rows = [cells_of(line, mark) for mark in "\t;,"] if _HOBO_CLOCK.search(line) else []
        for row in rows:
            if len(row) > 1 and any(map(_HOBO_CLOCK.match, row)):
                return _hobo_headings(row), at + 1
    return None


def _hobo_headings(row: Row) -> dict[int, tuple[str, str]]:
    """A column with no unit holds events, such as `Coupler Attached`."""
    parts = [_HOBO_SERIALS.sub("", cell).partition(",") for cell in row]
    counts, headings = Counter(name for name, _, _ in parts), {}
    for place, (name, _, unit) in enumerate(parts):
        if name == "#" or names.is_time(name):
            headings[place] = (name, "")
        elif unit:
            found = _HOBO_SERIALS.search(row[place])
            label = (found and found[1]) or place + 1
            headings[place] = (f"{name} {label}" if counts[name] > 1 else name, unit.strip())
    return headings
