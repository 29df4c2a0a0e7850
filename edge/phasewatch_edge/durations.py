"""Lengths of time, as people write them and as they read them."""

import argparse
import re

_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)"
_SECONDS_IN = {"": 1.0, "ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_UNITS = (("years", 365.25 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60), ("s", 1))


def seconds(text: str) -> float:
    """A time written as `90`, `90s`, `2min`, `1:30` or `1:00:30`."""
    text = text.strip()
    plain = re.fullmatch(rf"({_NUMBER}) ?([a-z]*)", text.lower())
    if plain and plain[2] in _SECONDS_IN:
        return float(plain[1]) * _SECONDS_IN[plain[2]]
    if re.fullmatch(r"[0-9]{1,6}(:[0-5][0-9]){1,2}(\.[0-9]+)?", text):
        parts = reversed(text.split(":"))
        return sum(float(part) * 60.0**place for place, part in enumerate(parts))
    raise argparse.ArgumentTypeError(f"{text!r} is not a time; write 90, 90s, 2min, 12h or 1:30")


def duration(length: float) -> str:
    """Seconds in a unit that suits them, roughly: `45 s`, `6.7 minutes`, `79 days`."""
    unit, size = next((pair for pair in _UNITS if length >= 2 * pair[1]), ("ms", 1e-3))
    unit, size = ("s", 1) if 1 <= length < 2 else (unit, size)
    count = length / size
    return f"{count:.{1 if count < 10 else 0}f}".removesuffix(".0") + f" {unit}"
