"""What every decoder turns bytes into."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from phasewatch_edge.channels import Channel, is_named, unnamed


@dataclass(frozen=True)
class Start:
    """A stream begins, after whatever came before it. Only the clock can tell how long after."""

    seconds_away: float | None = None


@dataclass(frozen=True)
class Layout:
    """What the samples that follow hold. `speed` is seconds of signal per second of the clock.

    The board's counter wraps after `counter_wrap` samples. An assumed rate gives way to the user's
    and to the clock, and an advisory one only to the user's. `fastest` is for a board that can be
    many times faster than is assumed.
    """

    channels: tuple[Channel, ...]
    rate: float | None = None
    speed: float = 1.0
    counter_wrap: int = 0
    rate_is_assumed: bool = False
    rate_is_advisory: bool = False
    fastest: float = 0.0
    had_clock: bool = False
    may_grow: bool = False  # Its channels are those reported so far.
    has_topics: bool = False  # Their order is chance, so only a name tells which is which.

    def after_clock(self) -> "Layout":
        rest = self.channels[1:]
        named = rest if any(map(is_named, rest)) else unnamed(len(rest))
        return replace(self, channels=named, had_clock=True)

    def renumbered(self, choices: Sequence[str | int]) -> Sequence[str | int]:
        """A choice of the column past the last shows that the clock was counted."""
        last = len(self.channels)
        if not self.had_clock or not {str(last), f"ch{last}"} & set(map(str, choices)):
            return choices
        numbers = [str(one).removeprefix("ch") for one in choices]
        return [int(one) - 1 if one.isdecimal() else one for one in numbers]

    @property
    def rate_is_firm(self) -> bool:
        return not (self.rate_is_assumed or self.rate_is_advisory)

    def count(self, message: "Samples | Gap") -> int:
        """How many samples a message accounts for."""
        if isinstance(message, Gap):
            return message.count
        return len(message.values) // len(self.channels)


@dataclass(slots=True)
class Samples:
    """Whole samples with their channels interleaved. A value is finite, or NaN where missing."""

    values: "array[float]"


@dataclass(frozen=True)
class Gap:
    """So many samples were lost."""

    count: int


@dataclass(frozen=True)
class Report:
    """New values of some channels, not yet a sample. `stamp` is a time as the line gave it."""

    values: dict[Channel, float]
    stamp: float | str | None = None
    is_from_topic: bool = False


class LeadOff(Gap):
    """In place of so many samples, the board said that an electrode is off."""


@dataclass(frozen=True)
class End:
    """The stream is complete."""


@dataclass(frozen=True)
class Note:
    """The sensor's own word on its state, such as a low battery, in place of its last."""

    text: str


Decoded = Start | Layout | Samples | Gap | Report | Note | End


def printable(text: bytes) -> str:
    """Another program's words, made short and safe for a terminal."""
    decoded = text[:300].decode(errors="replace")
    return "".join(one if one.isprintable() else " " for one in decoded).strip()


class Decoder(Protocol):
    """Reads one protocol. It outlives connections, so that it can tell what was lost between them.

    No bytes make it raise or grow without bound, and how they are cut does not change the samples.
    """

    @property
    def recognised(self) -> bool:
        """Whether this connection has shown that it speaks the protocol."""

    def connected(self, *, midway: bool) -> None:
        """A connection begins; `midway` if its first bytes may be the tail of something."""

    def commands(self, now: float) -> bytes:
        """What to send to the board now. Asked several times a second, if it takes commands."""

    def feed(self, data: bytes) -> list[Decoded]:
        """Whatever these bytes complete."""

    def disconnected(self) -> list[Decoded]:
        """Whatever was still held back."""

    def advice(self) -> str:
        """Why this connection's bytes give no samples, and what to try; empty if all is well."""
