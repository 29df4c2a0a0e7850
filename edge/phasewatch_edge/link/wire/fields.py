"""Lines that name their fields: JSON objects, `name=value`, and Influx's line protocol."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from phasewatch_edge.names import is_bookkeeping

Fields = dict[str, float | str]

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Its only digits are powers, so that a spoiled number such as `5x2` has no unit.
_UNIT = r"(?!x)(?:[%°*/·]|[^\W\d_]|(?<=[ms])\^?[23]){1,12}"
NO_VALUE = r"(?i)[-+]?(?:nan|inf|infinity|ovf)|null|none|unavailable|unknown"
_DEEPEST = 8
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_INFLUX_NAME = r'(?:[^\\ ,="]|\\.)+'
_INFLUX_PAIR = rf"({_INFLUX_NAME})=({_QUOTED}|{_INFLUX_NAME})"
_INFLUX = (
    rf"(?P<measurement>(?![0-9]){_INFLUX_NAME})(?P<tags>(?:,{_INFLUX_PAIR})*)"
    rf" (?P<fields>{_INFLUX_PAIR}(?:,{_INFLUX_PAIR})*)(?: (?P<time>[0-9]+))?"
)
# A value runs to the next separator, or to the one word before the next `=`.
_PAIR = (
    rf"([^\W\d][^=:,;&\t]{{0,63}}?) *= *({_QUOTED}|[^=,;&\t]{{0,200}}?)"
    r"(?: *[,;&\t][ ,;\t]*| +(?=[^\W\d][^= ,;&\t]*+ *=)|$)"
)
# As Python and Arduino print what JSON spells otherwise.
_RESPELLED = r"(?<=[:,\[]) *(?:(True|False)|None|-?nan|-?inf|ovf)(?= *[,}\]])"


class Tag(str):
    """The value of one of Influx's tags, which is part of its series' key whatever its name."""


def named_fields(text: str) -> Fields | None:
    """None for a line of any other form. Nested names are joined by dots; no value is NaN."""
    text = text.strip().removeprefix("\ufeff")
    if opening := re.search(r"""\{\s*["']""", text):
        return _from_json(text[: opening.start()], text[opening.start() :].rstrip(",]"))
    if "=" not in text:
        return None
    return _from_influx(text) or _from_pairs(text)


def with_unit(name: str, text: str) -> tuple[str, float | str]:
    """A value's unit moves to its name, as in `Temp (°C)`. What is no number stays text."""
    found = re.fullmatch(rf"({NUMBER}) ?({_UNIT})?", text)
    if found and not (found[2] and is_bookkeeping(name)):  # An id such as `12AB` has no unit.
        return f"{name} ({found[2]})" if found[2] else name, _finite(float(found[1]))
    return name, math.nan if not text or re.fullmatch(NO_VALUE, text) else text


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


def _from_json(before: str, text: str) -> Fields | None:
    respelled = re.sub(_RESPELLED, lambda word: (word[1] or "null").lower(), text)
    respelled = re.sub(r", *(?=[}\]])", "", respelled)
    for attempt in (text, respelled, respelled.replace("'", '"')):
        try:
            fields = dict(_flattened("", json.loads(attempt, parse_int=float), _DEEPEST))
        except (ValueError, RecursionError):
            continue
        # As `mosquitto_sub -v` and Tasmota's console print a message.
        topic = re.search(r"(?:^| )([^\W\d][^ /]*/[^ ]+)[ =]*$", before[-300:])
        return {"topic": topic[1]} | fields if topic else fields
    return None


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, float | str]]:
    if isinstance(value, dict | list):
        members = value.items() if isinstance(value, dict) else enumerate(value)
        for key, member in members if depth else ():
            yield from _flattened(f"{name}.{key}" if name else str(key), member, depth - 1)
    elif isinstance(value, float):
        yield name, _finite(value)
    elif isinstance(value, bool):
        yield name, str(value).lower()
    else:
        yield with_unit(name, (value or "").strip())


def _from_influx(text: str) -> Fields | None:
    if not (found := re.fullmatch(_INFLUX, text)):
        return None
    fields: Fields = {"measurement": _unescaped(found["measurement"])}
    for name, value in re.findall(_INFLUX_PAIR, found["tags"][1:]):
        fields[_unescaped(name)] = Tag(_unescaped(value))
    for name, value in re.findall(_INFLUX_PAIR, found["fields"]):
        plain = re.sub(r"(?<=[0-9])[iu]$", "", _unescaped(value.strip('"')))
        fields.update([with_unit(_unescaped(name), plain)])
    return fields | ({"time": _finite(float(found["time"]))} if found["time"] else {})


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text)


def _from_pairs(text: str) -> Fields | None:
    # No name begins with a digit, so a comma between digits marks decimals.
    text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
    fields: Fields = {}
    pattern, at = re.compile(_PAIR), 0
    while at < len(text):
        if not (found := pattern.match(text, at)):
            return None
        fields.update([with_unit(found[1], found[2].strip('" '))])
        at = found.end()
    return fields
