"""A board's labelled or bracketed lines, read as the live decoder reads them, and made rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from phasewatch.recordings.source import warn
from phasewatch.recordings.text.lines import is_comment
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.link.wire.joiner import Joiner
from phasewatch_edge.link.wire.lines import Line, Shape, parse, values_as

DELIMITER = "\t"
# The serial monitor's own stamp, and a spreadsheet's quotes.
_LINE = re.compile(r"\s*\"?(?:([0-9:.]{8,15}) -> )?(.*?)\"?\s*")
_LABEL = re.compile(r"[^\W\d][^,;]{0,63}:")
_BRACKETS = re.compile(r"(^|-> )\"?[(\[][^()\[\]]*[)\]]\"?\s*$")


@dataclass(frozen=True)
class BoardLog:
    shape: Shape
    has_stamps: bool

    @property
    def headings(self) -> dict[int, tuple[str, str]]:
        names = ["time"] * self.has_stamps + list(self.shape.labels or [""] * self.shape.width)
        return dict(enumerate(map(name_and_unit, names)))

    def rows(self, lines: Iterable[str], *, warns: bool = False) -> Iterator[str]:
        """Each keeps its line's number, with comments between."""
        written, has_begun, left_out = 0, False, list[int]()
        for line in _read(lines):
            number, stamp, is_telling = line.tag
            has_begun |= line.shape == self.shape
            values = values_as(line, self.shape) if has_begun else None
            if values is not None:
                yield from "%" * (number - 1 - written)
                yield DELIMITER.join([stamp] * self.has_stamps + list(map(repr, values)))
                written = number
            elif is_telling and len(left_out) < 2:
                left_out.append(number)
        if left_out and warns:
            more = ", nor are later ones" * (len(left_out) > 1)
            warn(f"line {left_out[0]} is not a whole row of the table{more}; left out")


def recognise(head: Sequence[str]) -> BoardLog | None:
    texts = [line for line in head if re.search("[0-9]", line) and not is_comment(line)]
    labelled = sum(bool(_LABEL.search(text[:200])) for text in texts)
    # A few numbers in brackets are an accountant's negatives.
    bracketed = sum(bool(_BRACKETS.search(text[:20_000])) for text in texts)
    if labelled <= 0.5 * len(texts) and bracketed <= 0.9 * len(texts):
        return None
    shapes = Counter((line.shape, bool(line.tag[1])) for line in _read(texts) if line.shape)
    if not shapes:
        return None
    (shape, has_stamps), count = shapes.most_common(1)[0]
    is_most = count > 1 and 2 * count * max(len(shape.labels), 1) > len(texts)
    return BoardLog(shape, has_stamps) if is_most and (shape.labels or bracketed) else None


def _read(lines: Iterable[str]) -> Iterator[Line]:
    joiner = Joiner()
    for number, text in enumerate(lines, 1):
        found = _LINE.fullmatch(text[:20_000])
        assert found
        is_telling = bool(re.search("[0-9]", found[2])) and not is_comment(text)
        yield from joiner.take(
            parse(found[2].encode())._replace(tag=(number, found[1] or "", is_telling))
        )
    yield from joiner.flush()
