"""The dates of a recording that has them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

_EPOCH = datetime(1970, 1, 1)
# The years 1 to 9999, less a little room for zones.
_EARLIEST, _LATEST = -62_135_000_000, 253_402_000_000


@dataclass(frozen=True)
class Dates:
    """`stamp_at(frame, frame_rate)` gives seconds since 1970: in UTC if there is a `zone`, and
    otherwise by the clock that wrote the file."""

    stamp_at: Callable[[float, float], float]
    zone: tzinfo | None = None

    @classmethod
    def starting(cls, start: datetime) -> "Dates":
        first = (start - _EPOCH).total_seconds()
        return cls(lambda frame, rate: first + frame / rate)

    def moment(self, stamp: float) -> datetime:
        plain = _EPOCH + timedelta(seconds=round(min(max(stamp, _EARLIEST), _LATEST), 3))
        return plain.replace(tzinfo=UTC).astimezone(self.zone) if self.zone else plain

    def stamp(self, moment: datetime) -> float:
        """A moment with no zone is in the recording's. A recording with none is in the moment's."""
        if self.zone is None:
            return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()
