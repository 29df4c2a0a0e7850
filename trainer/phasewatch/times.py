"""Times and spans as people write them, in options and in label files, and as they read them."""

import argparse
import re
from datetime import datetime

from phasewatch_edge.durations import seconds

Moment = float | datetime
Span = tuple[Moment | None, Moment | None]

_DATE = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
    r"(?:[T _][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?![0-9])(?:\.[0-9]+)?)?"
    r"(?:Z|[+-][0-9]{2}:[0-9]{2}(?![0-9]))?)?"
)
_BETWEEN_DATES = re.compile(r"(@?) ?(?:\.\.|[:/,-]|to) ?(@?)")


def span(text: str) -> Span:
    """`START:END`, or `START-END`, which also takes clock times. Either end may be left out."""
    if _DATE.search(text):
        return _span_of_dates(text)
    ends = re.split(r"\.\.|-" if re.search(r"\.\.|-", text) else ":", text)
    # A leading hyphen reads as a negative time just as well as an open start.
    if len(ends) != 2 or text.lstrip().startswith("-"):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a span; write START:END, as in 0:107, clock times as 1:30-5:00, "
            "or dates as 2024-01-31..2024-02-07T12:00"
        )
    start = seconds(ends[0]) if ends[0].strip() else 0.0
    end = seconds(ends[1]) if ends[1].strip() else None
    if end is not None and end <= start:
        raise argparse.ArgumentTypeError(
            f"{text!r} runs from {plain(start)} s to {plain(end)} s; "
            "the end must come after the start"
        )
    return start, end


def _span_of_dates(text: str) -> Span:
    shape = _BETWEEN_DATES.fullmatch(_DATE.sub("@", text.strip()))
    try:
        dates = [datetime.fromisoformat(one) for one in _DATE.findall(text)]
    except ValueError:
        shape = None
    if not shape or "@" in text:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a span of dates; write it as 2024-01-31..2024-02-07T12:00"
        )
    return dates[0] if shape[1] else None, dates[-1] if shape[2] else None


def plain(number: float) -> str:
    """To a thousandth or to six digits, and never with an exponent."""
    digits = 3 if abs(number) >= 100 else 6
    return f"{number:.{digits}f}".rstrip("0").removesuffix(".")


def date_text(moment: datetime) -> str:
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
