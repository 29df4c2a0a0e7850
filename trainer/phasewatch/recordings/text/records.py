"""Files whose rows name their own fields: JSON, `name=value`, and Influx's lines and its CSV."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from phasewatch.recordings.source import warn
from phasewatch.recordings.tables.stamps import is_stamp
from phasewatch.recordings.text.cells import cells_of
from phasewatch.recordings.text.lines import is_comment
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire.fields import Fields, Tag, named_fields, with_unit

Record = tuple[int, Fields]  # With the number of its line.

_SAMPLED_LINES = 40
_LONGEST_DOCUMENT = 100_000_000
_DEEPEST = 4
# What a serial monitor or a logger writes before the line itself.
_STAMPED = re.compile(
    r"\s*\[?((?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[T ])?[0-9]{1,2}:[0-9:]{2,5}(?:[.,][0-9]+)?"
    r"(?:Z|[-+][0-9:]{4,5})?|[0-9]{10,19}(?:\.[0-9]+)?)\]?(?: ->|[:,;])?\s*(.*)"
)
_INFLUX_HEADING = re.compile(r'(?i)\W{0,4}result"?([,;\t])"?table\b')


def recognise(head: Sequence[str], lines: Iterable[str]) -> Iterator[Record] | None:
    if heading := next(filter(None, map(_INFLUX_HEADING.match, head[:_SAMPLED_LINES])), None):
        return _from_influx_csv(lines, heading[1])
    texts = [line for line in head if re.search("[0-9]", line) and not is_comment(line)]
    sample = texts[-_SAMPLED_LINES:]
    if len(texts) > 1 and 2 * sum(bool(_fields_of(line)) for line in sample) > len(sample):
        return _from_lines(lines)
    opening = "".join(line[:100] for line in head[:10])
    return _from_document(lines) if re.match(r'[\s\[]*\{\s*"', opening) else None


def _fields_of(line: str) -> Fields | None:
    stamped = _STAMPED.fullmatch(line)
    text = stamped[2] if stamped else line
    # Numbers before a JSON object are the cells of a table.
    if re.search(r"(^|[,;\t]) *[-+]?[0-9.]+ *[,;\t]", text.partition("{")[0]) and "{" in text:
        return None
    if (fields := named_fields(text)) and stamped:
        is_unix = not is_stamp(stamped[1]) and ":" not in stamped[1]
        return fields | {"received at": float(stamped[1]) if is_unix else stamped[1]}
    return fields


def _from_lines(lines: Iterable[str]) -> Iterator[Record]:
    unread, first, has_begun = 0, 0, False
    for number, line in enumerate(lines, 1):
        if is_comment(line):
            continue
        if fields := _fields_of(line):
            has_begun = True
            yield number, fields
        elif re.search("[0-9]", line):
            unread, first = unread + 1, first or number
            if has_begun and re.search('[{}=]|":', line):  # A spoiled sample keeps its place.
                yield number, {}
    if unread:
        more = f" (and {unread - 1} more like it)" * (unread > 1)
        warn(f"line {first} is not a whole set of named fields{more}; its values are left out")


def _from_document(lines: Iterable[str]) -> Iterator[Record]:
    """The longest list of objects in it. A message's line is an object, from 1."""
    kept, size = [], 0
    for line in lines:
        kept.append(line)
        if (size := size + len(line)) > _LONGEST_DOCUMENT:
            raise InputError(
                f"a JSON document is read up to {_LONGEST_DOCUMENT:,} characters; "
                "write one object a line"
            )
    try:
        document = json.loads("\n".join(kept))
    except (ValueError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"the JSON is damaged{where}; write one whole object a line") from None
    objects = _objects_in(document, _DEEPEST)
    for number, one in enumerate(objects or [document], 1):
        with suppress(RecursionError):
            yield number, named_fields(json.dumps(one)) or {}


def _objects_in(value: Any, depth: int) -> list[Any]:
    if not depth or not isinstance(value, dict | list):
        return []
    if isinstance(value, dict):
        return max((_objects_in(one, depth - 1) for one in value.values()), key=len, default=[])
    nested = ([one] if isinstance(one, dict) else _objects_in(one, depth - 1) for one in value)
    return [one for objects in nested for one in objects]


def _from_influx_csv(lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    """Each of its tables has a heading of its own, and perhaps the types of its columns."""
    names, types, defaults = list[str](), list[str](), list[str]()
    for number, line in enumerate(lines, 1):
        cells = cells_of(line, delimiter)
        if cells[0] == "#datatype":
            types = cells
        elif cells[0] == "#default":
            defaults = cells
        elif _INFLUX_HEADING.match(line):
            names = cells
        elif any(cells) and names and not is_comment(line):
            if len(cells) < len(names) or any(cells[len(names) :]):
                warn(f"line {number} has other cells than its heading; left out")
                continue
            fields: Fields = {}
            for at, name in enumerate(names):
                cell = cells[at] or "".join(defaults[at : at + 1])
                is_text = types[at : at + 1] == ["string"] or "_value" in names
                if is_text and name not in ("", "result", "table") and name[0] != "_":
                    fields[name] = Tag(cell)
                elif name and (cell or name == "_value"):
                    fields.update([with_unit(name, cell)])
            yield number, fields
