"""Times and spans as people write them, in options and in label files."""

import argparse
import re

_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)"
_SECONDS_IN = {"": 1.0, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def seconds(text: str) -> float:
    """A time written as `90`, `90s`, `2min`, `1:30` or `1:00:30`."""
    text = text.strip()
    plain = re.fullmatch(rf"({_NUMBER}) ?([a-z]*)", text.lower())
    if plain and plain[2] in _SECONDS_IN:
        return float(plain[1]) * _SECONDS_IN[plain[2]]
    if re.fullmatch(r"[0-9]{1,6}(:[0-5][0-9]){1,2}(\.[0-9]+)?", text):
        parts = reversed(text.split(":"))
        return sum(float(part) * 60.0**place for place, part in enumerate(parts))
    raise argparse.ArgumentTypeError(f"{text!r} is not a time; write 90, 90s, 2min or 1:30")


def span(text: str) -> tuple[float, float | None]:
    """`START:END`, or `START-END`, which also takes clock times. Either end may be left out."""
    ends = text.split("-" if "-" in text else ":")
    # A leading hyphen reads as a negative time just as well as an open start.
    if len(ends) != 2 or text.lstrip().startswith("-"):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a span; write START:END, as in 0:107, or clock times as 1:30-5:00"
        )
    start = seconds(ends[0]) if ends[0].strip() else 0.0
    end = seconds(ends[1]) if ends[1].strip() else None
    if end is not None and end <= start:
        raise argparse.ArgumentTypeError(
            f"{text!r} runs from {start:g} s to {end:g} s; the end must come after the start"
        )
    return start, end
