"""Says when each report was made, in seconds from the first."""

import math
from datetime import UTC, datetime

from phasewatch_edge.link.wire.messages import Report

# A sensor with a steady period would report on the grid's very points, now before and now after.
_MARGIN_SECONDS = 0.5
# A file gives its next line within this, and a sensor does not.
_AT_ONCE_SECONDS = 0.25
# A longer jump is a clock being set.
_FURTHEST_BACK, _FURTHEST_ON = 60, 366 * 86400
_UNIX_SECONDS = (1e8, 1e11)


class ReportClock:
    """A live source is timed by arrival, since a sensor's own clock may be unset or adrift.

    Any other may be a file. Its lines' stamps count, and lines with none that come all at once
    take a step each.
    """

    def __init__(self, step: float, *, is_live: bool) -> None:
        self._step, self._is_live = step, is_live
        self._margin = min(step / 2, _MARGIN_SECONDS) if is_live else 0.0
        self._time = -self._margin
        self._arrived_at: float | None = None
        self._stamp = math.nan
        self._at_this_time: set[str] = set()

    def time_of(self, report: Report, arrived_at: float) -> float:
        names = {channel.name for channel in report.values}
        stamp = math.nan if self._is_live else _seconds(report.stamp)
        waited = 0.0 if self._arrived_at is None else arrived_at - self._arrived_at
        if -_FURTHEST_BACK <= stamp - self._stamp <= _FURTHEST_ON:
            waited = stamp - self._stamp
        elif not self._is_live and waited < min(_AT_ONCE_SECONDS, self._step / 2):
            waited = self._step if names & self._at_this_time else 0.0
        self._at_this_time = names if waited else names | self._at_this_time
        self._time, self._arrived_at, self._stamp = self._time + waited, arrived_at, stamp
        return self._time

    def complete_until(self, now: float) -> float:
        """The time before which no report can still come."""
        if self._arrived_at is None:
            return 0.0
        return self._time + now - self._arrived_at - (0 if self._is_live else _AT_ONCE_SECONDS)


def _seconds(stamp: float | str | None) -> float:
    """Of a date, or of a Unix time in any unit; NaN for anything else."""
    if isinstance(stamp, float):
        scaled = (stamp / 1000**power for power in range(4))
        return next((one for one in scaled if _UNIX_SECONDS[0] <= one < _UNIX_SECONDS[1]), math.nan)
    try:
        moment = datetime.fromisoformat(stamp or "")
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
