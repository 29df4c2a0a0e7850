"""What each format's reader hands to `Recording`."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.request import Request
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import MAX_CHANNELS

Floats = NDArray[np.float64]
Load = Callable[[int, int, Sequence[int]], list[Floats]]

# Gaps may stretch a recording to this many samples. More is a broken clock, not a pause.
MAX_STRETCHED_SAMPLES = 1_000_000_000
MAX_BYTES = 2_000_000_000  # Of text, and of whatever is unpacked.
MAX_LABEL = 200
BLOCK_VALUES = 1 << 18
_MOST_LISTED = 12

warn = logging.getLogger("phasewatch").warning


@dataclass(frozen=True)
class Source:
    """A run of frames, each of which holds `per_frame[c]` samples of channel `c`.

    `load(first, last, columns)` gives those frames as one flat array for each column.
    `frames` is fractional only where a gap has moved the end off the grid of frames.
    `hold` is the most seconds that a value is held for. A table can be `placed` again, some of its
    columns on another grid, and keeps the `request` that it was placed by.
    `troubled` are the ranges of frames, in order, in or near an alarm or unwatched time.
    """

    channels: tuple[Channel, ...]
    per_frame: tuple[int, ...]
    frame_rate: float | None
    frames: float
    load: Load
    dates: Dates | None = None
    hold: float | None = None
    request: Request = field(default_factory=Request)
    placed: "Callable[[Sequence[int], Request], Source] | None" = None
    troubled: Sequence[tuple[int, int]] = ()


def labelled(labels: Iterable[tuple[str | None, str | None]]) -> tuple[Channel, ...]:
    """Channels from a file's names and units, made safe to print."""
    cleaned = [(printable(name or ""), printable(unit or "")) for name, unit in labels]
    return tuple(
        Channel(name or stand_in.name, unit)
        for (name, unit), stand_in in zip(cleaned, unnamed(len(cleaned)), strict=True)
    )


def printable(text: str) -> str:
    words = "".join(char if char.isprintable() else " " for char in text).split()
    return " ".join(words)[:MAX_LABEL]


def some_of(titles: Iterable[str]) -> str:
    """For a warning: the first few, and how many more there are."""
    titles = list(titles)
    more = len(titles) - _MOST_LISTED
    return ", ".join(titles[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def check_width(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"there are {count} channels and the limit is {MAX_CHANNELS}; "
            "keep fewer, with one row a sample and one column a channel"
        )


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Every stretch of a long file would repeat the same remarks, with other line numbers."""
    seen = set()

    def is_new(record: logging.LogRecord) -> bool:
        kind = re.sub(r"('[^']*')|[0-9]+( and [0-9]+ more)?", r"\1", record.getMessage())
        if kind in seen:
            return False
        seen.add(kind)
        return True

    logger = logging.getLogger("phasewatch")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
