"""Dates and times of day."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from phasewatch.recordings.source import Floats

DAY = 86400.0

_EPOCH = datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"(?:^|(?<=[ T_]))(?:(\d{1,4}):)?(\d{1,4}):(\d\d)(?:[.,](\d+)|:(\d{3}))?"
    r"\s?([AP]M)? ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?(?= |$)",
    re.IGNORECASE,
)
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%d.%m.%Y", "%d.%m.%y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
)
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")


def is_stamp(cell: str) -> bool:
    if not re.search(r"[0-9][-/:. ]", cell) or len(cell) > 48:
        return False
    try:
        parse_stamp(cell)
    except ValueError:
        return False
    return True


def has_date(cell: str) -> bool:
    return not _CLOCK.fullmatch(cell.strip("[]"))


def zone_of(cell: str) -> timezone | None:
    found = re.search(r":\d\d[.,\d]*\s?(?:[AP]M)? ?(Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?\]?$", cell)
    if not found or not (found[1] or found[2]) or abs(int(found[2] or 0)) > 18:
        return None
    minutes = math.copysign(int(found[3] or 0), float(found[2] or 0))
    return timezone(timedelta(hours=int(found[2] or 0), minutes=minutes))


def is_iso(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d([ T][0-9:.]+(Z|[-+][0-9:]+)?)?", cell))


def stamp_values(cells: "pd.Series[Any]", example: str) -> Floats:
    """As `parse_stamp` of each, with NaN for what it may not read."""
    if cells.dtype.kind != "M" and is_iso(example):
        cells = pd.to_datetime(cells.astype(str), format="ISO8601", utc=True, errors="coerce")
    if cells.dtype.kind == "M":
        moments = (cells.dt.tz_convert(None) if cells.dt.tz else cells).to_numpy("datetime64[us]")
        seconds = np.where(np.isnat(moments), np.nan, moments.view(np.int64) / 1e6)
        return np.broadcast_to(seconds[:, None], (len(cells), 2))
    codes, texts = pd.factorize(cells)
    readings = np.full((len(texts) + 1, 2), np.nan)
    for at, text in enumerate(texts):
        with suppress(ValueError):
            readings[at] = parse_stamp(str(text).strip("'\" ")[:64])
    return readings[codes]


def parse_stamp(cell: str) -> tuple[float, float]:
    """Seconds with the date read day first, and month first; NaN for an impossible reading."""
    if cell[4:5] == "-":
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            seconds = moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
            return seconds, seconds
    cell = cell.strip("[]")
    clock = _CLOCK.search(cell)
    if clock is None:
        return _midnight(cell)
    rest = (cell[: clock.start()] + cell[clock.end() :]).strip(" T_,")
    seconds = _time_of_day(clock, dated=bool(rest))
    day_first, month_first = _midnight(rest) if rest else (0.0, 0.0)
    return day_first + seconds, month_first + seconds


def _time_of_day(clock: re.Match[str], *, dated: bool) -> float:
    hours, minutes, seconds, fraction, millis, half, sign, zone_hours, zone_minutes = clock.groups()
    if hours is None and (dated or half):
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    zone = int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60
    local = hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or millis or 0}")
    return local + zone if sign == "-" else local - zone


@lru_cache(maxsize=256)
def _midnight(text: str) -> tuple[float, float]:
    if not re.fullmatch(r"\w+[-/. ] ?\w+(, |[-/. ] ?)\d+|\d{4}-\d\d", text):
        raise ValueError
    readings = _try(text, _DATE_FORMS + _DAY_FIRST), _try(text, _DATE_FORMS + _MONTH_FIRST)
    if all(map(math.isnan, readings)):
        raise ValueError
    return readings


def _try(text: str, forms: tuple[str, ...]) -> float:
    # strptime is slow, and keeps only a few forms compiled.
    for form in forms:
        if form[2] in text:
            with suppress(ValueError):
                return (datetime.strptime(text, form) - _EPOCH).days * DAY
    return math.nan
