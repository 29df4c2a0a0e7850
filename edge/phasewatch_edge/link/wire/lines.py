"""What one line that a board prints says, whether it comes live or from a file."""

import math
import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from phasewatch_edge.channels import UNIT, Channel, name_and_unit, unnamed
from phasewatch_edge.limits import MAX_RATE, MIN_RATE
from phasewatch_edge.link.wire.fields import NUMBER, Fields, Tag, named_fields, with_unit
from phasewatch_edge.names import is_bookkeeping, is_clock, is_series_key

AFTER_TOPIC = b"\x1f"  # Between a topic's name and its line, from a source that has several.
_NUMBER = re.compile(NUMBER)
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
_THE_VALUE = ("value", "state")
_WORD = r"[A-Za-z]{2}"
# With no label to show that a line is a sample, only a well-known unit does.
_MEASURED = rf"({NUMBER})({UNIT}|[CF]|[mk]?[AWm]|k?Wh|hPa|m?bar|psi|ppm|rpm|lx|dB|[ck]?m|kg)?"


class Shape(NamedTuple):
    """The number of columns, and their labels, or else their units, if the lines carry them."""

    width: int
    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    is_record: bool = False  # Its fields may come in any order, and none of them is a clock.

    def is_like(self, other: "Shape | None") -> bool:
        return set(self.labels) == set(other.labels) if self.is_record and other else self == other


class Line(NamedTuple):
    """A line with no `shape` has no values; it is `lost` if it stands in for a sample."""

    shape: Shape | None = None
    values: tuple[float, ...] = ()
    lost: bool = False
    heading: tuple[str, ...] = ()
    lead_off: bool = False
    pace: tuple[float, float] | None = None  # The rate and the speed that a comment states.
    series: str = ""  # Which sensor it says that it is from.
    stamp: float | str | None = None  # Its own time, as it gives it.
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
    if text in ("unavailable", "unknown"):  # Home Assistant's words for no value.
        return LOST
    if text.startswith("#"):
        return _parse_comment(text)
    if text.startswith("load:0x") and ",len:" in text:  # An ESP32 prints several as it boots.
        return BANNER
    if (fields := named_fields(text)) is not None:
        return from_fields(fields)
    if re.search(r"""["']: ?[-0-9"{]""", text):  # A piece of JSON.
        return LOST
    if plotted := re.fullmatch(_TELEPLOT, text):
        text = f"{plotted[1]}{f' ({plotted[3]})' * bool(plotted[3])}:{plotted[2]}"
    elif text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip(" ,")
    if ";" in text:  # Beside semicolons, a comma in a number marks its decimals.
        is_only_an_end = ";" not in text.rstrip("; ")
        text = text if is_only_an_end else re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        text = text.replace(";", ",").strip(" ,")
    if ":" in text and (pairs := re.findall(_LABELLED, text)):
        return _from_labelled(pairs)
    return _parse_columns(text)


def values_as(line: Line, shape: Shape | None) -> tuple[float, ...] | None:
    """The sample that a line stands for in a stream of that shape, or None for a remark."""
    if line.shape and line.shape == shape:
        return line.values
    if line.shape and line.shape.labels:
        # Other labels, such as `BPM: 72`, are remarks between the samples.
        found = dict(zip(line.shape.labels, line.values, strict=True))
        wanted = shape.labels if shape else ()
        # A spoiled number can look as if it had another unit, and is missing.
        is_sample = found.keys() & wanted or _names(line.shape.labels) & _names(wanted)
        return tuple(found.get(one, math.nan) for one in wanted) if is_sample else None
    return (math.nan,) * (shape.width if shape else 0) if line.shape or line.lost else None


def channels_of(shape: Shape, heading: tuple[str, ...] = ()) -> tuple[Channel, ...]:
    names = shape.labels or heading
    if len(names) == shape.width:
        return tuple(Channel(*name_and_unit(one)) for one in names)
    pairs = zip(unnamed(shape.width), shape.units or [""] * shape.width, strict=True)
    return tuple(Channel(channel.name, unit) for channel, unit in pairs)


def in_series(shape: Shape, series: str) -> Shape:
    """With the name of its series before each label, so that several can share a stream."""
    labels = []
    for channel in channels_of(shape):
        is_the_value = channel.name.lower() in _THE_VALUE or (shape.width, shape.labels) == (1, ())
        name = series if is_the_value else f"{series}/{channel.name}"
        labels.append(f"{name} ({channel.unit})" if channel.unit else name)
    return Shape(shape.width, tuple(labels), is_record=True)


def _names(labels: tuple[str, ...]) -> set[str]:
    return {name_and_unit(label)[0] for label in labels}


@lru_cache(maxsize=2048)
def _role(name: str, *, is_text: bool) -> Literal["clock", "key", "bookkeeping", "signal"]:
    if is_clock(name):
        return "clock"
    # A number under `sensor` is a reading; under `sensor_id` it is a key.
    if is_series_key(name) and (is_text or is_bookkeeping(name)):
        return "key"
    return "bookkeeping" if is_bookkeeping(name) else "signal"


def from_fields(fields: Fields) -> Line:
    """Signals come first, so that they have the indices that they have in a file."""
    roles = {name: _role(name, is_text=isinstance(one, str)) for name, one in fields.items()}
    numbers = {name: value for name, value in fields.items() if isinstance(value, float)}
    labels = [one for role in ("signal", "bookkeeping") for one in numbers if roles[one] == role]
    if not labels:
        return BANNER
    keys = [one for name, one in fields.items() if roles[name] == "key" or isinstance(one, Tag)]
    return Line(
        Shape(len(labels), tuple(labels), is_record=True),
        tuple(numbers[label] for label in labels),
        series="/".join(one if isinstance(one, str) else f"{one:.15g}" for one in keys)[:200],
        stamp=next((fields[name] for name in fields if roles[name] == "clock"), None),
    )


def under_heading(heading: tuple[str, ...], raw: bytes) -> Line | None:
    """A table's row, such as one of Home Assistant's history, has its heading for names."""
    cells = re.split(r" *[,\t] *", raw.decode(errors="replace").strip())
    if len(cells) != len(heading):
        return None
    line = from_fields(dict(map(with_unit, heading, cells)))
    return line if line.shape else None


def is_long_table(heading: tuple[str, ...]) -> bool:
    """Whether each row under it names a series, and gives that one's value."""
    return any(map(is_series_key, heading)) and any(one.lower() in _THE_VALUE for one in heading)


def _from_labelled(pairs: list[tuple[str, str]]) -> Line:
    labels, fields = zip(*(with_unit(*pair) for pair in pairs), strict=True)
    values = tuple(field if isinstance(field, float) else math.nan for field in fields)
    if all(map(math.isnan, values)) and not any(_is_value(text) for _, text in pairs):
        return LOST if any(text[:1].isdigit() for _, text in pairs) else BANNER
    return Line(Shape(len(pairs), labels), values)


def _parse_comment(text: str) -> Line:
    if not (found := re.fullmatch(_PACE, text)):
        return BANNER
    rate, speed = float(found[1]), float(found[2] or 1)
    return Line(pace=(rate, speed)) if MIN_RATE <= rate <= MAX_RATE and speed >= 1e-3 else BANNER


def _parse_columns(text: str) -> Line:
    fields = re.split(_SEPARATOR, text)
    others = [field for field in fields if not _is_value(field)]
    if others and all(measured := [re.fullmatch(_MEASURED, field) for field in fields]):
        numbers, units = zip(*(one.groups("") for one in measured if one), strict=True)
        return Line(Shape(len(fields), units=units), tuple(map(_value, numbers)))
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
