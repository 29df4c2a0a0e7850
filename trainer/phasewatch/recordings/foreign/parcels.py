"""What a reader in another process sends back: a heading first, and then its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from phasewatch_edge.channels import Channel

Choices = Sequence[str | int]

BLOCK_ROWS = 1 << 16


@dataclass(frozen=True)
class Signals:
    """Each block is an array with a row a frame, and `per_frame[c]` columns for channel `c`."""

    channels: tuple[Channel, ...]
    per_frame: tuple[int, ...]
    frame_rate: float | None
    start: datetime | None = None


@dataclass(frozen=True)
class Frames:
    """Each block is a DataFrame, whose columns have yet to be judged."""

    rate: float | None = None
    start: datetime | None = None


@dataclass(frozen=True)
class Text:
    """Each block is some lines of a table."""


@dataclass(frozen=True)
class Remark:
    """A warning. It may come at any time."""

    text: str
