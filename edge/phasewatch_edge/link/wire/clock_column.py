"""Takes a leading `millis()` or counter out of a stream's channels, as the file reader does."""

import logging
from array import array
from collections.abc import Sequence
from itertools import pairwise

from phasewatch_edge.channels import is_ecg, is_pulse
from phasewatch_edge.link.wire.messages import Decoded, Layout, Samples

log = logging.getLogger(__name__)

FEWEST_ROWS = 5
# A wave also rises evenly for a while, but not so evenly for so long.
_STEADY_ROWS, _MOST_ROWS = 32, 256
# A slow sensor would keep the monitor waiting. It is known by a round delay and a little work.
_ROUND_MILLISECONDS, _WORK_SHARE = 500, 0.03
_TIME_NAMES = ("time", "timestamp", "millis", "millis()", "micros", "micros()", "ms")


def is_even(steps: Sequence[float]) -> bool:
    middle = sorted(steps)[len(steps) // 2]
    near = sum(middle / 2.01 <= step <= middle * 2.01 for step in steps)
    return middle > 0 and near >= 0.8 * len(steps)


def _is_plain(steps: Sequence[float]) -> bool:
    least, jitter = min(steps), max(steps) - min(steps)
    if jitter > 0.002 * least + 2 * (least >= _ROUND_MILLISECONDS):
        return False
    is_round = least >= _ROUND_MILLISECONDS and least % _ROUND_MILLISECONDS < _WORK_SHARE * least
    return is_round or len(steps) >= _STEADY_ROWS


class ClockColumn:
    """Messages are held for as long as the first of several columns does nothing but rise."""

    def __init__(self) -> None:
        self.may_be_there = True
        self._layout: Layout | None = None
        self._is_clock: bool | None = False
        self._held: list[Decoded] = []
        self._firsts: list[float] = []

    def feed(self, messages: list[Decoded]) -> list[Decoded]:
        passed = []
        for message in messages:
            if isinstance(message, Layout):
                if not self._layout or message.channels != self._layout.channels:
                    passed += self.flush()
                    self._begin(message)
                self._layout = message
            self._held.append(message)
            if self._is_clock is None and isinstance(message, Samples):
                self._judge(message.values)
            if len(self._held) > 2 * _MOST_ROWS:
                passed += self.flush()
            elif self._is_clock is not None:
                passed += self._release()
        return passed

    def flush(self) -> list[Decoded]:
        """Decide on what has come."""
        if self._is_clock is None:
            steps = [later - earlier for earlier, later in pairwise(self._firsts)]
            self._decide(len(self._firsts) >= FEWEST_ROWS and is_even(steps))
        return self._release()

    def _begin(self, layout: Layout) -> None:
        first, *others = layout.channels
        self._is_clock, self._firsts = None, []
        if not (others and self.may_be_there) or is_ecg(first) or is_pulse(first):
            self._decide(False)
        elif first.name.casefold() in _TIME_NAMES:
            self._decide(True)

    def _judge(self, values: "array[float]") -> None:
        assert self._layout
        firsts = self._firsts
        for value in values[:: len(self._layout.channels)]:
            if not value >= 0 or (firsts and value <= firsts[-1]):
                return self._decide(False)
            firsts.append(value)
            steps = [later - earlier for earlier, later in pairwise(firsts)]
            if len(firsts) == _MOST_ROWS or (len(firsts) >= FEWEST_ROWS and _is_plain(steps)):
                return self._decide(is_even(steps))
        return None

    def _decide(self, is_clock: bool) -> None:
        self._is_clock = is_clock
        if is_clock:
            log.info("The first column is a clock, so channels count from the one after it.")

    def _release(self) -> list[Decoded]:
        held, self._held = self._held, []
        return [self._without_clock(one) for one in held] if self._is_clock else held

    def _without_clock(self, message: Decoded) -> Decoded:
        assert self._layout
        if isinstance(message, Samples):
            del message.values[:: len(self._layout.channels)]
        return message.after_clock() if isinstance(message, Layout) else message
