"""Tries the baud rates that a protocol's boards use, until one gives something readable."""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

log = logging.getLogger(__name__)

_JUNK_SECONDS = 1.0
_LONGEST_LINE = 400
_TEXT = bytes(range(32, 127)) + b"\t\r\n"
_ODD_SHARE, _ODD_AT_POWER_UP = 0.02, 2


class Bauds(NamedTuple):
    """The likeliest first. Silence ends a try only where no such board is slow to speak."""

    rates: tuple[int, ...]
    longest_try: float = math.inf


_ANY_SKETCH = Bauds((115200, 9600, 57600, 230400, 38400, 19200))
_BAUDS = {
    "ad8232": Bauds((9600, 115200, 57600), 5.0),
    "bitalino": Bauds((115200,)),
    # Long enough to stop a board, ask its name three times, and start it.
    "chords": Bauds((115200, 230400), 7.5),
    "cyton": Bauds((115200,)),
    "olimex": Bauds((57600, 115200), 5.0),
    "protocentral": Bauds((57600, 115200), 5.0),
}


def bauds_of(protocol: str) -> Bauds:
    return _BAUDS.get(protocol, _ANY_SKETCH)


class BaudSearch:
    """The port stays open meanwhile, since opening it resets many boards."""

    def __init__(self, bauds: Bauds, set_baud: Callable[[int], None]) -> None:
        self._bauds, self._set_baud = bauds, set_baud
        self._place = self._announced = 0
        self.begin(0.0)

    def begin(self, now: float) -> None:
        """A try begins, at whichever rate was set last."""
        self._ends_at = now + self._bauds.longest_try
        self._junk_since: float | None = None
        self._bytes = self._odd_bytes = self._lines = 0
        self._has_asked = False

    def asked(self) -> None:
        """The board was sent a command. Until it answers, even its frames are not recognised."""
        self._has_asked = True

    def found(self) -> None:
        if self._announced != self._place:
            self._announced = self._place
            log.info("The board speaks at %d baud.", self._bauds.rates[self._place])

    def moves_on(self, data: bytes, now: float) -> bool:
        """Take bytes, or none, that were not recognised. True if the next rate has been set."""
        self._bytes += len(data)
        self._odd_bytes += len(data.translate(None, _TEXT))
        self._lines += data.count(b"\n")
        if self._may_be_text():
            self._junk_since = None
        elif self._junk_since is None and not self._has_asked:
            self._junk_since = now
        is_junk = self._junk_since is not None and now - self._junk_since >= _JUNK_SECONDS
        if not is_junk and now < self._ends_at:
            return False
        self._place = (self._place + 1) % len(self._bauds.rates)
        self._set_baud(self._bauds.rates[self._place])
        self.begin(now)
        return True

    def _may_be_text(self) -> bool:
        """As a banner is, or a slow sensor's first line. Junk can print too, but has no lines."""
        allowed = _ODD_SHARE * self._bytes + _ODD_AT_POWER_UP * bool(self._lines)
        return self._odd_bytes <= allowed and self._bytes <= _LONGEST_LINE * (self._lines + 1)
