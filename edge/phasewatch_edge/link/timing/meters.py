"""Two measures of the rate at which samples arrive: a quick one, and one that outlasts stalls."""

import math
from collections import deque

_SLOT_SECONDS = 1.0
_SLOTS_A_SPAN = 3
_SPANS = 12
# A stall spoils the spans that cross it. So many may disagree with the rest.
_ODD_SPANS = 2
_RAISE_ERROR = 0.02
_CLEAR_ERROR = 0.015
# What a port had buffered comes at once, and says nothing of the rate.
_SKIPPED_SECONDS = 0.3
_FEWEST_ARRIVALS, _SHORTEST_SECONDS, _SAME_READ_SECONDS = 4, 1.0, 0.005
_ROUND_RATES = (100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024, 2000)
_ROUND_SHARE, _MOST_MARKS = 0.008, 100


def rounded(rate: float) -> float:
    """A measured rate as a usual one, as whole seconds a sample, or else to three digits."""
    usual = (*_ROUND_RATES, 1 / max(round(1 / rate), 1))
    nearest = min(usual, key=lambda one: abs(rate / one - 1))
    return float(nearest if abs(rate / nearest - 1) < _ROUND_SHARE else f"{rate:.3g}")


class FirstEstimate:
    """The median slope of the count over the first `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.count, self.elapsed = seconds, 0, 0.0
        self._marks: list[tuple[float, int]] = []
        self._began = 0.0

    @property
    def is_complete(self) -> bool:
        return len(self._marks) > _FEWEST_ARRIVALS and self.elapsed >= self.seconds

    def arrived(self, count: int, now: float) -> None:
        self._began = self._began if self._marks else now
        self.count, self.elapsed = self.count + count, now - self._began
        if self.elapsed < _SKIPPED_SECONDS:
            self._marks = []
        elif now - self._marks[-1][0] < _SAME_READ_SECONDS:
            now = self._marks.pop()[0]
        self._marks.append((now, self.count))

    def so_far(self) -> float | None:
        if self.elapsed < _SHORTEST_SECONDS:
            return None
        # Over spans of many lengths, since one length can beat against the board's packets.
        marks = self._marks[:: len(self._marks) // _MOST_MARKS + 1]
        pairs = ((a, b) for at, a in enumerate(marks) for b in marks[at + len(marks) // 2 :])
        slopes = sorted((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairs)
        return slopes[len(slopes) // 2]


class RateMeter:
    """Samples come late but never early, so each second is timed by its promptest arrival.

    Bursts therefore measure as the rate that they average.
    """

    def __init__(self, expected: float) -> None:
        self.expected = expected
        self.is_wrong = False
        self._count = 0
        self._rates: deque[float] = deque(maxlen=_SPANS)
        self._marks: deque[tuple[float, int]] = deque(maxlen=_SLOTS_A_SPAN + 1)
        self._best: tuple[float, int] | None = None
        self._slot_ends = 0.0

    @property
    def measured(self) -> float:
        return sorted(self._rates)[len(self._rates) // 2] if self._rates else math.nan

    def arrived(self, count: int, now: float) -> None:
        if self._best and now >= self._slot_ends and math.isfinite(self.expected):
            self._end_slot(self._best)
        self._count += count
        if self._best is None:
            self._best, self._slot_ends = (now, self._count), now + _SLOT_SECONDS
        elif self._count - self._best[1] >= (now - self._best[0]) * self.expected:
            self._best = (now, self._count)

    def interrupt(self) -> None:
        """The count does not follow the clock here, so measure nothing across this moment."""
        self._marks.clear()
        self._best = None

    def _end_slot(self, mark: tuple[float, int]) -> None:
        self._marks.append(mark)
        self._best = None
        if len(self._marks) > _SLOTS_A_SPAN:
            began, count = self._marks[0]
            self._rates.append((mark[1] - count) / (mark[0] - began))
        if len(self._rates) == _SPANS:
            errors = sorted(rate / self.expected - 1 for rate in self._rates)
            if errors[_ODD_SPANS] > _RAISE_ERROR or errors[-1 - _ODD_SPANS] < -_RAISE_ERROR:
                self.is_wrong = True
            elif abs(errors[len(errors) // 2]) < _CLEAR_ERROR:
                self.is_wrong = False
