"""Measures the rate at which samples really arrive."""

from collections import deque

_SLOT_SECONDS = 1.0
_SLOTS_A_SPAN = 3
_SPANS = 12
# A stall spoils the spans that cross it. So many may disagree with the rest.
_ODD_SPANS = 2
_RAISE_ERROR = 0.02
_CLEAR_ERROR = 0.015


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
    def measured(self) -> float | None:
        """Samples a second, once there are enough spans to outvote a stall."""
        return (
            sorted(self._rates)[len(self._rates) // 2]
            if len(self._rates) > 2 * _ODD_SPANS
            else None
        )

    def arrived(self, count: int, now: float) -> None:
        if self._best and now >= self._slot_ends:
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


def rounded(rate: float) -> float:
    """A measured rate, to the digits that the measurement supports."""
    return float(f"{rate:.3g}")
