"""What the lines above the table say, in the exports of particular programs and in general."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.request import LONGEST_HOLD
from phasewatch.recordings.tables import names
from phasewatch.recordings.tables.clock import roundest_rate
from phasewatch.recordings.tables.stamps import is_stamp
from phasewatch.recordings.text import loggers
from phasewatch.recordings.text.cells import Row, is_number
from phasewatch.recordings.text.lines import WHOLE, clean
from phasewatch_edge.channels import name_and_unit
from phasewatch_edge.errors import InputError

_NUMBER = r"([0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?)"
_RATE_KEY = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|abtastrate)"
_RATE_LINE = re.compile(
    rf"(?i)[#%/\s\"]*{_RATE_KEY}(?: ?[(\[]hz[)\]])?[\s\":=,;]+{_NUMBER}"
    r"\s*(k?)(?:hz|hertz)?[\s\",;]*"
)
_INTERVAL_LINE = re.compile(
    rf"(?i)[#%/\s\"]*(?:(?:sampl(?:e|ing)[ _]?)?(?:interval|period)[\s\":=,;]+{_NUMBER} ?([a-zµ]+)"
    rf"|{_NUMBER} ([a-zµ]+)/sample|delta_x[\s\",;]+{_NUMBER}(?:[\t,;].*)?)[\s\",;]*"
)
_HOLD_LINE = re.compile(rf"[#\s\"]*held for up to {_NUMBER} s[\s\",;]*")
_UNIX_TIME = re.compile(r"[1-3]([0-9]{9}([0-9]{3})?([.,][0-9]*)?|[.,][0-9]{9,}E\+?(0?9|12))")
_HERTZ_LINE = re.compile(rf"[^,;\t]+[,;\t] ?\"?{_NUMBER}\s*(?:[hH]ertz|Hz)\W*")
_ARFF_ATTRIBUTE = re.compile(r"(?i)\s*@attribute\s+('[^']*'|\"[^\"]*\"|\S+)\s*(.?)")
# By the width of BrainFlow's rows: a Ganglion, a Cyton, and a Cyton with its Daisy.
_BRAINFLOW_ELECTRODES = {15: 4, 24: 8, 32: 16}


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
    labels: tuple[str, ...] = ()
    dates: Dates | None = None
    ends_every_line: bool = False
    hold: float | None = None


def recognise(head: Sequence[str]) -> Export:
    lines = [line[:20_000] for line in head]
    rate = next(filter(None, map(stated_rate, lines[:40])), None)
    known = (_opensignals, _apple_watch, _labview, _labchart, _biopac, _arff, _empatica, _brainflow)
    for reader in known:
        if found := reader(lines, rate):
            return found
    if logged := loggers.toa5(lines) or loggers.hobo(lines):
        return Export(rate, headings=logged[0], preamble=logged[1])
    held = next(filter(None, map(_HOLD_LINE.fullmatch, lines[:40])), None)
    hold = (min(_decimal(held[1]), LONGEST_HOLD) or None) if held else None
    heading = "".join(head[1 + bool(held) :][:1])
    is_ours = head[0].startswith("# sample rate:") and heading.startswith("time (s),")
    return _openbci(lines[:40], rate) or Export(rate, ends_every_line=is_ours, hold=hold)


def stated_rate(line: str) -> float | None:
    if found := _RATE_LINE.fullmatch(line[:500]):
        return _decimal(found[1]) * (1000 if found[2] else 1)
    if not (found := _INTERVAL_LINE.fullmatch(line[:500])):
        return None
    number, unit = [*filter(None, found.groups()), "s"][:2]
    period = _decimal(number) * (names.seconds_in(unit) or 0)
    # 0.001953 s stands for 512 Hz, but 0.003 s for just that.
    digits = len(re.sub(r"\D|[eE].*", "", number).strip("0"))
    return (
        roundest_rate(period, 5 * 0.1**digits if digits > 3 else 0) if 1e-9 < period < 1e9 else None
    )


def _labview(lines: Sequence[str], rate: float | None) -> Export | None:
    at = _find(lines, "X_Value")
    if at is None or _find(lines[:at], r"\*+End_of_Header") is None:
        return None
    titles, units = _cells(lines[at]), _keyed(lines[:at], "Y_Unit_Label")
    headings = {
        place: (title, units.get(place, ""))
        for place, title in enumerate(titles)
        if title not in ("", "X_Value", "Comment")
    }
    # With no timing of its own, LabVIEW writes a step of 1 beside the true times.
    has_times = all(_cells(line)[0] for line in lines[at + 1 : at + 3])
    delimiter = next((mark for mark in "\t;," if mark in lines[at]), None)
    rate = None if has_times and rate == 1 else rate
    return Export(rate, delimiter, {0: ("time", "s")} | headings, at + 1)


def _labchart(lines: Sequence[str], rate: float | None) -> Export | None:
    at = _find(lines, r"[-+]?[0-9]|NaN")
    if not at or not (titles := _keyed(lines[:at], "ChannelTitle=")):
        return None
    units, values = (
        _keyed(lines[:at], "UnitName="),
        [one for one in _cells(lines[at]) if one[:1] not in "#"],
    )
    before = max(len(values) - len(titles), 0)  # A date and a time are optional.
    headings = {before + n - 1: (title, units.get(n, "").strip("*")) for n, title in titles.items()}
    return Export(rate, None, ({0: ("time", "s")} if before else {}) | headings, at)


def _biopac(lines: Sequence[str], rate: float | None) -> Export | None:
    at = _find(lines[:10], r"[0-9]{1,3} channels?\W*$")
    if (
        not rate
        or not at
        or len(lines) < (end := at + 1 + 2 * int(clean(lines[at]).split()[0])) + 2
    ):
        return None
    described = [clean(line.strip(",;\t")) for line in lines[at + 1 : end]]
    places = [n for n, title in enumerate(_cells(lines[end])) if re.fullmatch(r"CH[0-9]+", title)]
    headings = dict(zip(places, zip(described[::2], described[1::2], strict=True), strict=False))
    counts = [cell.removesuffix(" samples") for cell in _cells(lines[end + 1]) if cell]
    has_counts = all(map(str.isdecimal, counts)) and len(counts) == len(places)
    return Export(rate, None, headings, end + 1 + has_counts) if headings else None


def _arff(lines: Sequence[str], rate: float | None) -> Export | None:
    at = _find(lines, r"(?i:@data)")
    if not at or not (found := list(filter(None, map(_ARFF_ATTRIBUTE.match, lines[:at])))):
        return None
    headings = {place: name_and_unit(clean(one[1])) for place, one in enumerate(found)}
    nominal = tuple(headings[place][0] for place, one in enumerate(found) if one[2] == "{")
    return Export(rate, "," if len(found) > 1 else None, headings, at + 1, labels=nominal)


def _empatica(lines: Sequence[str], _: float | None) -> Export | None:
    """The first row gives each column's start, and the second its rate."""
    rows = [
        (n, set(_cells(line)) - {""})
        for n, line in enumerate(lines[:12], 1)
        if re.match(r'\s*"?-?[0-9]', line)
    ]
    if len(rows) < 4 or len(rows[0][1]) != 1 or len(rows[1][1]) != 1:
        return None
    (start,), (rate,) = rows[0][1], rows[1][1]
    is_start = [
        any(_UNIX_TIME.fullmatch(one) or is_stamp(one) for one in row) for _, row in rows[:4]
    ]
    if is_start != [True, False, False, False] or not re.fullmatch(r"(1|4|8|32|64)(\.0+)?", rate):
        return None
    dates = Dates(lambda frame, hertz: _decimal(start) + frame / hertz, UTC)
    return Export(float(rate), preamble=rows[1][0], dates=None if is_stamp(start) else dates)


def _brainflow(lines: Sequence[str], rate: float | None) -> Export | None:
    """It writes no header: a counter, the electrodes, much else, a Unix time and a marker."""
    row = _cells(lines[0])
    count = _BRAINFLOW_ELECTRODES.get(len(row))
    if not count or not all(map(is_number, row)) or not _UNIX_TIME.fullmatch(row[-2]):
        return None
    electrodes = {n + 1: (f"EXG Channel {n}", "uV") for n in range(count)}
    return Export(rate, headings=electrodes | {len(row) - 2: ("timestamp", "")})


def _openbci(top: Sequence[str], rate: float | None) -> Export | None:
    """Older files name no columns: a counter comes first, and the electrodes follow it."""
    text = "\n".join(top)
    if "%OpenBCI" not in text:
        return None
    row = _cells(next((line for line in reversed(top[:-1]) if re.match(r'"?-?[0-9]', line)), ""))
    if stated := re.search(r"^\W*%Number of channels = ([0-9]{1,3})\b", text, re.MULTILINE):
        count = int(stated[1])
    else:
        numbers = sum(is_number(cell) and not _UNIX_TIME.fullmatch(cell) for cell in row)
        count = next((one for one in (16, 8, 4) if one < numbers), numbers - 1)
    wanted = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
    titles = next((_cells(line) for line in top if wanted[-1] in line), [])
    places = [titles.index(name) for name in wanted if name in titles]
    counter, *electrodes = places if len(places) == len(wanted) else range(len(wanted))
    headings = {place: (name, "uV") for place, name in zip(electrodes, wanted[1:], strict=True)}
    export = Export(rate, headings={counter: ("index", "")} | headings)
    for place, cell in enumerate(row):
        if rate and place not in export.headings and _UNIX_TIME.fullmatch(cell):
            headings = export.headings | {place: ("timestamp", "")}
            return replace(export, headings=headings, counter_and_clock=(counter, place))
    return export


def _opensignals(top: Sequence[str], _: float | None) -> Export | None:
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


def _apple_watch(lines: Sequence[str], _: float | None) -> Export | None:
    """Its keys follow the phone's language, so it is known by its values: hertz, lead, unit."""
    filled = [(n, kept) for n, line in enumerate(lines[:40], 1) if (kept := line.strip(",;\t "))]
    for place, (_number, line) in enumerate(filled[:-3]):
        if rate := _HERTZ_LINE.fullmatch(line):
            lead, unit = (
                clean(re.split("[,;\t]", f"{row},")[1]) for _, row in filled[place + 1 :][:2]
            )
            if (
                unit.endswith("V")
                and names.is_unit(unit)
                and is_number(clean(filled[place + 3][1]))
            ):
                return Export(_decimal(rate[1]), WHOLE, {0: (lead, unit)}, filled[place + 2][0])
    return None


def _find(lines: Sequence[str], opening: str) -> int | None:
    pattern = re.compile(rf'[ "]*(?:{opening})')
    return next((at for at, line in enumerate(lines) if pattern.match(line)), None)


def _keyed(lines: Sequence[str], key: str) -> dict[int, str]:
    """The cells after a key, by their place."""
    at = _find(lines, key)
    return {} if at is None else {n: cell for n, cell in enumerate(_cells(lines[at])) if n and cell}


def _cells(line: str) -> Row:
    return [
        clean(cell) for cell in re.split(r"[;\t]" if re.search(r"[;\t]", line) else "[,|]", line)
    ]


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
