"""What one line that a board prints says, whether it comes live or from a file."""

import math
import re
from typing import Any, NamedTuple

from phasewatch_edge.limits import MAX_RATE, MIN_RATE

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# `!` is the AD8232 sketch's lead-off mark; `ovf` is how Arduino prints a float too large for it.
_NO_VALUE = r"(?i)!|[-+]?(?:nan|inf|ovf)"
# Few streams need these, so `re` compiles them when they are first used.
_SEPARATOR = r" *[,\t] *| +"
_LABELLED = r"(?:^|[ ,\t])([^\W\d][^:,\t]{0,63}): *([^ ,\t]*)"
# A name, perhaps a time, and a value; then perhaps a unit and flags.
_TELEPLOT = r">([^:]{1,64}):(?:[0-9.]+:)?([^:§|]*)(?:§([^|]*))?(?:\|.*)?"
_PACE = (
    rf"(?i)# *(?:sample )?rate *[:=] *({_NUMBER.pattern}) *(?:Hz)?"
    rf"(?:[,; ] *speed *[:=] *({_NUMBER.pattern}|inf))?"
)
_WORD = r"[A-Za-z]{2}"


class Shape(NamedTuple):
    """The number of columns, and their labels if the lines carry them."""

    width: int
    labels: tuple[str, ...] = ()


class Line(NamedTuple):
    """A line with no `shape` has no values; it is `lost` if it stands in for a sample."""

    shape: Shape | None = None
    values: tuple[float, ...] = ()
    lost: bool = False
    heading: tuple[str, ...] = ()
    lead_off: bool = False
    pace: tuple[float, float] | None = None  # The rate and the speed that a comment states.
    tag: Any = None  # Whatever its reader needs to know of it later.


LOST = Line(lost=True)
LEAD_OFF = Line(lost=True, lead_off=True)
BANNER = Line()


def parse(raw: bytes) -> Line:
    text = raw.decode(errors="replace").strip(" ,\t")
    if _NUMBER.fullmatch(text):
        return Line(Shape(1), (_value(text),))
    if text == "!":
        return LEAD_OFF
    if text.startswith("#"):
        return _parse_comment(text)
    if plotted := re.fullmatch(_TELEPLOT, text):
        text = f"{plotted[1]}{f' ({plotted[3]})' * bool(plotted[3])}:{plotted[2]}"
    elif text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip(" ,")
    if ";" in text:  # Beside semicolons, a comma in a number marks its decimals.
        is_only_an_end = ";" not in text.rstrip("; ")
        text = text if is_only_an_end else re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        text = text.replace(";", ",").strip(" ,")
    if ":" in text and (pairs := re.findall(_LABELLED, text)):
        labels, fields = zip(*pairs, strict=True)
        if not any(map(_is_value, fields)):
            return LOST if any(field[:1].isdigit() for field in fields) else BANNER
        return Line(Shape(len(pairs), labels), tuple(map(_value, fields)))
    return _parse_columns(text)


def values_as(line: Line, shape: Shape | None) -> tuple[float, ...] | None:
    """The sample that a line stands for in a stream of that shape, or None for a remark."""
    if line.shape and line.shape == shape:
        return line.values
    if line.shape and line.shape.labels:
        # Other labels, such as `BPM: 72`, are remarks between the samples.
        found = dict(zip(line.shape.labels, line.values, strict=True))
        wanted = shape.labels if shape else ()
        return tuple(found.get(one, math.nan) for one in wanted) if found.keys() & wanted else None
    return (math.nan,) * (shape.width if shape else 0) if line.shape or line.lost else None


def _parse_comment(text: str) -> Line:
    if not (found := re.fullmatch(_PACE, text)):
        return BANNER
    rate, speed = float(found[1]), float(found[2] or 1)
    return Line(pace=(rate, speed)) if MIN_RATE <= rate <= MAX_RATE and speed >= 1e-3 else BANNER


def _parse_columns(text: str) -> Line:
    fields = re.split(_SEPARATOR, text)
    others = [field for field in fields if not _is_value(field)]
    has_words = any(re.match(_WORD, field) for field in others)
    if len(others) < len(fields):
        is_sentence = has_words and len(re.split(r"[,\t]", text)) < len(fields)
        return BANNER if is_sentence else Line(Shape(len(fields)), tuple(map(_value, fields)))
    if "," in text or "\t" in text:
        names = tuple(name.strip() for name in re.split(r"[,\t]", text))
        if all(name[:1].isalpha() for name in names):
            return Line(heading=names)
    is_damaged = not (text.isascii() and text.isprintable()) or any(map(str.isdigit, text))
    return LOST if is_damaged and not has_words else BANNER


def _is_value(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field) or re.fullmatch(_NO_VALUE, field))


def _value(field: str) -> float:
    value = float(field) if _NUMBER.fullmatch(field) else math.nan
    return value if math.isfinite(value) else math.nan
