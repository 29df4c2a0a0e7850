"""What the lines above the table say, in the exports of particular devices and in general."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from phasewatch.recordings.text import names
from phasewatch.recordings.text.lines import WHOLE, clean
from phasewatch.recordings.text.numbers import is_number
from phasewatch_edge.errors import InputError

_RATE_KEY = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|abtastrate)"
_RATE_LINE = re.compile(
    rf"[#%/\s\"]*{_RATE_KEY}(?: ?[(\[]hz[)\]])?[\s\":=,;]+"
    r"([0-9]+(?:[.,][0-9]+)?)\s*(k?)(?:hz|hertz)?[\s\",;]*",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"[1-3]([0-9]{9}([0-9]{3})?([.,][0-9]*)?|[.,][0-9]{9,}E\+?(0?9|12))")
_HERTZ_LINE = re.compile(r"[^,;\t]+[,;\t] ?\"?([0-9]+(?:[.,][0-9]+)?)\s*(?:[hH]ertz|Hz)\W*")


@dataclass(frozen=True)
class Export:
    """If `headings` is not empty, those columns, by place in the row, are the only ones to read.

    The first `preamble` lines are known not to be part of the table.
    `counter_and_clock` are the places of a one-byte counter and of Unix times that back it up.
    """

    rate: float | None = None
    delimiter: str | None = None
    headings: dict[int, tuple[str, str]] = field(default_factory=dict)
    preamble: int = 0
    counter_and_clock: tuple[int, int] | None = None


def recognise(head: Sequence[str]) -> Export:
    top = [line[:20_000] for line in head[:40]]
    if found := _opensignals(top) or _apple_watch(top):
        return found
    stated = next(filter(None, map(_RATE_LINE.fullmatch, top)), None)
    rate = _decimal(stated[1]) * (1000 if stated[2] else 1) if stated else None
    return _openbci(top, rate) or Export(rate)


def _openbci(top: Sequence[str], rate: float | None) -> Export | None:
    """Older files name no columns: a counter comes first, and the electrodes follow it."""
    text = "\n".join(top)
    count = re.search(r"^\W*%Number of channels = ([0-9]{1,3})\b", text, re.MULTILINE)
    if not count or "%OpenBCI" not in text:
        return None
    wanted = ["Sample Index", *(f"EXG Channel {n}" for n in range(int(count[1])))]
    titles = next((_cells(line) for line in top if wanted[-1] in line), [])
    places = [titles.index(name) for name in wanted if name in titles]
    counter, *electrodes = places if len(places) == len(wanted) else range(len(wanted))
    headings = {place: (name, "uV") for place, name in zip(electrodes, wanted[1:], strict=True)}
    headings = {counter: ("index", "")} | headings
    row = _cells(next((line for line in reversed(top[:-1]) if re.match(r'"?-?[0-9]', line)), ""))
    for place, cell in enumerate(row):
        if rate and place not in headings and _UNIX_TIME.fullmatch(cell):
            headings[place] = ("timestamp", "")
            return Export(rate, headings=headings, counter_and_clock=(counter, place))
    return Export(rate, headings=headings)


def _cells(line: str) -> list[str]:
    return [
        clean(cell) for cell in re.split(r"[;\t]" if re.search(r"[;\t]", line) else "[,|]", line)
    ]


def is_own_recording(head: Sequence[str]) -> bool:
    """Whether `phasewatch record` wrote it, which ends every line."""
    return (
        len(head) > 1 and head[0].startswith("# sample rate:") and head[1].startswith("time (s),")
    )


def _opensignals(top: Sequence[str]) -> Export | None:
    if len(top) < 3 or not top[1].startswith("# {") or not top[2].startswith("# EndOfHeader"):
        return None
    try:
        devices = sorted(json.loads(top[1][1:]).values(), key=lambda d: d.get("position", 0))
        headings, offset = {0: ("nSeq", "")}, 0
        for device in devices:
            labels = [str(label) for label in device["label"]]
            # Older files leave out the list: a counter and four digital lines come first.
            columns = device.get("column") or ["nSeq", "", "", "", "", *labels]
            first = offset + len(columns) - len(labels)
            headings |= {first + n: (label, "") for n, label in enumerate(labels)}
            offset += len(columns)
        return Export(float(devices[0]["sampling rate"]), headings=headings)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("the OpenSignals header on line 2 is damaged; export it again") from None


def _apple_watch(top: Sequence[str]) -> Export | None:
    """Its keys follow the phone's language, so it is known by its values: hertz, lead, unit."""
    filled = [kept for line in top if (kept := line.strip(",;\t "))]
    for place, line in enumerate(filled[:-3]):
        rate = _HERTZ_LINE.fullmatch(line)
        if rate:
            lead, unit = (
                clean(re.split("[,;\t]", f"{row},")[1]) for row in filled[place + 1 :][:2]
            )
            if unit.endswith("V") and names.is_unit(unit) and is_number(clean(filled[place + 3])):
                preamble = next(n for n, text in enumerate(top, 1) if filled[place + 2] in text)
                return Export(_decimal(rate[1]), WHOLE, {0: (lead, unit)}, preamble)
    return None


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
