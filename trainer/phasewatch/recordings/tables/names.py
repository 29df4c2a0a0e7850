"""What a column's heading says: its name, its unit, and whether it is a signal at all."""

import re

from phasewatch.recordings.markers import is_marker
from phasewatch_edge.channels import UNIT
from phasewatch_edge.names import is_bookkeeping, is_clock, is_series_key, last_part, words

_YEAR = 365.25 * 86400
_SECONDS_IN = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        1e-6: "us μs usec usecs microsec micros microsecond microseconds",
        1e-3: "ms мс msec msecs millisec millis millisecond milliseconds",
        1.0: "s \u0441 秒 sec secs second seconds seg sek sekunden segundos secondes secondi",
        60.0: "min mins minute minutes",
        3600.0: "h hour hours",
        86400.0: "d day days",
        _YEAR / 12: "month months",
        _YEAR: "year years",
    }.items()
    for spelling in spellings.split()
}
_TIME = re.compile(
    r"time|times|timestamps?|datetime|date|elapsed|unix|unixtime|epoch|utc|zeit|zeitstempel|datum"
    r"|uhrzeit|temps|horodatage|tiempo|fecha|hora|tempo|tijd|tid|czas|время|时间|時間"
)
_QUALIFIER = re.compile(
    r"in|stamp|since|start|of|phone|sensor|device|system|host|local|sample|formatted|relative|rel"
    r"|absolute|abs|recording|lsl|iso|offset|string|[0-9]+"
)
_COUNTER = re.compile(
    r"(sample|row|frame|packet)s?( (index|idx|number|no|num|nr|id|count|counter|interval))?"
    r"|index|idx|n ?seq|seq|sequence|counter|no|nr|unnamed 0"
)
_LABEL = re.compile(
    r"(\w+ )?(labels?|class|annotations?|markers?|events?|comments?|notes?|anomaly|flag)"
    r"|(is )?(change ?points?|outlier|seizure|attack|fault( number)?|(sleep )?stage)"
    r"|ground truth|.* (event marker|status[0-9])\b.*"
    r"|marker channel|target|trigger|subject|patient|participant|name|age|sex|mrn|dob|.*birth.*"
)
_SIGNAL = re.compile(
    r"e[cekmox]g[0-9]*|lead|channel|signal|value|values|rate|pressure|flow|pulse|voltage|volume"
    r"|temperature|resp|respiration|breathing|pleth|ppg|oxygen|amplitude|raw|sensor|data|left|right"
)
_PERSONAL = re.compile(
    r"name|surname|patient|patientin|paciente|subject|participant|birth|birthday|birthdate|born"
    r"|dob|nom|nombre|nome|naam|vorname|nachname|geburtsdatum|naissance|nacimiento|operator"
)
# Beyond the keys that a live source knows. These may also label rows, or be signals.
_KIND = re.compile(
    r"((data|record|row|packet|message|sensor|signal) )?(kind|type)|key|tag ?path|field"
    r"|(series|parameter|point|item|channel|signal|stream|source|variable) ?(name|id)?"
)
_VALUE = re.compile(r"(var|int|float|numeric)? ?val(ue)?|state|reading|wert|messwert|valeur|valor")
_UNITS = re.compile(r"(eng(ineering)? ?)?units?( of measure(ment)?)?|uom|einheit|unité|unidad")


def is_unit(cell: str) -> bool:
    spoken = rf"[(\[].*[)\]]|{UNIT}|no_?units|[0-9.]+ sec|hh:mm.*|-?"
    return bool(re.fullmatch(spoken, cell)) or cell.casefold() in _SECONDS_IN


def is_time(name: str) -> bool:
    """`time_ms` and `millis()` are; `pulse transit time`, `rr_ms` and `T3` are not."""
    if is_clock(name):
        return True
    found = words(name)
    core = [word for word in found if word not in _SECONDS_IN and not _QUALIFIER.fullmatch(word)]
    if not core:
        return len(found) == 1 and found[0] in _SECONDS_IN and len(found[0]) > 3
    return all(_TIME.fullmatch(word) for word in core)


def seconds_in(heading: str) -> float | None:
    """The length of the unit of time that a heading mentions."""
    return next((_SECONDS_IN[w] for w in reversed(words(heading)) if w in _SECONDS_IN), None)


def may_be_time(name: str) -> bool:
    """`t` is as often a temperature, so its values have to decide."""
    found = words(name)
    return bool(found) and all(word in ("t", "ts") or word in _SECONDS_IN for word in found)


def mentions_time(heading: str) -> bool:
    """By a word or a unit, as `Unit1_Timestamp_CAL` and `aika (ms)` do. So does `rr_ms`."""
    found = words(heading)
    return any(map(_TIME.fullmatch, found)) or (
        len(found) > 1 and _SECONDS_IN.get(found[-1], 2) <= 1
    )


def is_key(name: str) -> bool:
    """Whether a column may say which series each row is of."""
    return is_series_key(name) or bool(_KIND.fullmatch(last_part(name)))


def is_value(name: str) -> bool:
    """Whether it is headed as a long table's values are, which says nothing of what they are."""
    return bool(_VALUE.fullmatch(last_part(name)))


def holds_units(name: str) -> bool:
    return bool(_UNITS.fullmatch(last_part(name)))


def is_aside(name: str) -> bool:
    """Whether it is read only if it is chosen by name. Times and counters place the rows."""
    is_other = is_label(name) or is_marker(name) or is_bookkeeping(name)
    is_other |= last_part(name) == "dataintegrity"  # Ignition's quality.
    return is_other and not (is_time(name) or is_counter(name))


def is_counter(name: str) -> bool:
    return name == "#" or bool(_COUNTER.fullmatch(" ".join(words(name))))


def is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(" ".join(words(name))))


def names_a_signal(text: str) -> bool:
    return any(_SIGNAL.fullmatch(word) or _TIME.fullmatch(word) for word in words(text))


def is_personal(text: str) -> bool:
    return any(_PERSONAL.fullmatch(word) for word in words(text))
