"""The Arduino plotter's lines, such as `ecg:512,resp:3`, rewritten as rows of a table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from phasewatch.recordings.text.lines import clean, is_comment
from phasewatch.recordings.text.numbers import is_missing, is_number
from phasewatch_edge.errors import InputError

_PAIR = re.compile(r"[\s,;\"]*([^\W\d][^:,;\t\"]{0,63}): *([^\s,;:\"]*)[\s,;\"]*")
_STAMP = re.compile(r"\s*([0-9:.]{8,15}) -> ")
DELIMITER = "\t"


def plotted_names(head: Sequence[str]) -> tuple[str, ...]:
    """The names on most lines, or none if this is some other kind of file."""
    filled = [line for line in head if re.search("[0-9]", line) and not is_comment(line)]
    found = Counter(tuple(_pairs(line)) for line in filled)
    names, count = found.most_common(1)[0] if found else ((), 0)
    return names if count > max(len(filled) / 2, 1) else ()


def as_rows(lines: Iterable[str], names: Sequence[str]) -> Iterator[str]:
    has_begun = False
    for number, line in enumerate(lines, 1):
        pairs = _pairs(line)
        has_begun = has_begun or tuple(pairs) == tuple(names)
        if not has_begun:
            yield ""  # a greeting, or a cut first line
        elif not pairs:
            bare = clean(_STAMP.sub("", line))
            yield DELIMITER.join(["nan"] * len(names)) if bare and is_missing(bare) else line
        elif pairs.keys() <= set(names):
            yield DELIMITER.join(pairs.get(name) or "nan" for name in names)
        else:
            raise InputError(f"line {number} names other values than the rest; mend or remove it")


def _pairs(line: str) -> dict[str, str]:
    stamp = _STAMP.match(line)
    pairs, place = ({"time": stamp[1]}, stamp.end()) if stamp else ({}, 0)
    while pair := _PAIR.match(line, place):
        if not (is_number(pair[2]) or is_missing(pair[2])):
            return {}
        pairs[pair[1].strip()], place = pair[2], pair.end()
    # Words after the values, as in `ecg:512,ok`, are a label.
    is_whole = all(clean(cell)[:1].isalpha() for cell in re.split("[,;\t]", line[place:]) if cell)
    return pairs if is_whole and ":" not in line[place:] and len(pairs) > bool(stamp) else {}
