"""Times the first samples of a source whose rate nobody has stated, and holds them meanwhile."""

from phasewatch_edge.link.counter_laps import length
from phasewatch_edge.link.rate_meter import rounded
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples

_TIMING_SECONDS = 2.5
# What a port had buffered comes at once, and says nothing of the rate.
_SKIPPED_SECONDS = 0.3
_FEWEST_ARRIVALS = 4
_MOST_VALUES = 1 << 20
# A slower signal would take long to time, and is in no hurry: the usual check follows it.
SLOWEST_HELD = 5.0
# So much faster than expected is no board, but a recording played fast. A known kind of board
# comes in fewer rates.
_FASTEST_UNKNOWN, _FASTEST_ASSUMED = 20.0, 4.5
_ROUND_RATES = (100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024, 2000)
_SAME_SHARE, _ROUND_SHARE = 0.02, 0.008


def believed(measured: float, in_use: float, fastest: float) -> float:
    """The rate to work at. A small difference is within what the clock can tell."""
    if measured > fastest or abs(measured / in_use - 1) < _SAME_SHARE:
        return in_use
    nearest = min(_ROUND_RATES, key=lambda rate: abs(measured / rate - 1))
    return float(nearest) if abs(measured / nearest - 1) < _ROUND_SHARE else rounded(measured)


def fastest_board(layout: Layout, model_rate: float) -> float:
    usual = layout.rate * _FASTEST_ASSUMED if layout.rate else model_rate * _FASTEST_UNKNOWN
    return max(usual, layout.fastest)


class RateFinder:
    def __init__(self, layout: Layout) -> None:
        self.held: list[Samples | Gap] = []
        self._layout, self._count = layout, 0
        self._arrivals: list[tuple[float, int]] = []
        self._began: float | None = None

    def hold(self, message: Samples | Gap, now: float) -> None:
        self.held.append(message)
        self._count += length(message, self._layout)
        self._began = now if self._began is None else self._began
        if now - self._began >= _SKIPPED_SECONDS:
            self._arrivals.append((now, self._count))

    def measured(self, fastest: float) -> float | None:
        """None until it can tell, and infinity for a flood."""
        if self._count > min(
            fastest * _TIMING_SECONDS * 2, _MOST_VALUES / len(self._layout.channels)
        ):
            return float("inf")
        marks, half = self._arrivals, len(self._arrivals) // 2
        if len(marks) < _FEWEST_ARRIVALS or marks[-1][0] - (self._began or 0) < _TIMING_SECONDS:
            return None
        pairs = zip(marks, marks[half:], strict=False)
        slopes = sorted((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairs if b[0] > a[0])
        return slopes[len(slopes) // 2] if slopes else None
