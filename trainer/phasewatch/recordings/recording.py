"""A recording's chosen channels, on one evenly spaced clock."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.recordings.arrays import array_source
from phasewatch.recordings.request import Request
from phasewatch.recordings.source import BLOCK_VALUES, Floats, Source, warn
from phasewatch.times import date_text, plain
from phasewatch_edge.channels import Channel, select
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import check_rate


def listed(choices: Sequence[str | int] | str | int) -> list[str | int]:
    """One choice of channel, or any sequence of them, as a list. A bare 0 is a choice too."""
    return np.atleast_1d(np.asarray(choices, dtype=object)).tolist()  # type: ignore[no-any-return]


class Recording:
    """Samples in physical units, NaN where missing, read from the file as they are asked for.

    Where channels differ in rate, the fastest of those chosen sets `rate` and `samples`, and each
    slower one holds its last value, so that no sample depends on a later one.
    `columns` says where the chosen channels stood among the file's `width` signal channels.
    `hold` is the most seconds that a table's values are held for, and None if they are not.
    """

    def __init__(self, source: Source, columns: Sequence[int], rate: float | None) -> None:
        if not columns or not source.frames:
            raise InputError("there are no samples; give a recording that holds a signal")
        self._source = source
        self._given_rate = rate
        self._per_frame = max(source.per_frame[column] for column in columns)
        self.columns = tuple(columns)
        self.hold = source.hold
        self.width = len(source.channels)
        self.channels = tuple(source.channels[column] for column in columns)
        self.samples = round(source.frames * self._per_frame)
        own_rate = None if source.frame_rate is None else source.frame_rate * self._per_frame
        self.rate = _settle_rate(own_rate, rate)

    @classmethod
    def from_array(
        cls, values: ArrayLike, *, rate: float, channels: Sequence[Channel] | None = None
    ) -> "Recording":
        """Wrap one channel, or a table with one row a sample and one column a channel."""
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        source = array_source(np.asarray(values), channels)
        return cls(source, range(len(source.channels)), rate)

    def select(self, choices: Sequence[str | int]) -> "Recording":
        """Some of these channels, by name or by index among them. No choice keeps them all."""
        columns = tuple(self.columns[place] for place in select(self.channels, listed(choices)))
        if not columns or columns == self.columns:
            return self
        fastest = max(self._source.per_frame[column] for column in columns)
        if fastest != self._per_frame:
            return Recording(self._source, columns, self._given_rate)
        # The clock is the same, so its rate is settled and any warning about it has been given.
        chosen = copy(self)
        chosen.columns = columns
        chosen.channels = tuple(self._source.channels[column] for column in columns)
        return chosen

    def as_asked(self, request: Request) -> "Recording":
        """As if it had been read so. The options that it was read with are the defaults."""
        source, own = self._source, self._source.request
        columns = tuple(self.columns[place] for place in request.columns(self.channels))
        hold = own.hold if request.hold is None else request.hold
        wanted = Request(request.rate or own.rate, hold, (), request.signal)
        if source.placed and not self._is_on_grid(wanted, columns):
            return Recording(source.placed(columns, wanted), columns, wanted.rate)
        chosen = self.select([self.columns.index(column) for column in columns])
        return Recording(source, columns, request.rate) if request.rate else chosen

    def _is_on_grid(self, request: Request, columns: Sequence[int]) -> bool:
        if self.hold is None:
            return not request.limit
        rate = request.rate or (request.signal.rate if request.signal else self.rate)
        # Fewer series may need another grid, or no holding at all.
        is_same = columns == self.columns if request.limit is None else request.limit == self.hold
        return is_same and rate == self.rate

    def joined_by(self, columns: Sequence[int]) -> "Recording":
        """With more of the file's columns, on this clock. A faster one gives its newest value."""
        joined = copy(self)
        joined.columns = (*self.columns, *columns)
        joined.channels = tuple(self._source.channels[column] for column in joined.columns)
        return joined

    def window(self, start: int, stop: int) -> Floats:
        """Samples `start` to `stop`, clipped to the recording, in a new (n, channels) array."""
        start, stop = max(start, 0), min(stop, self.samples)
        window = np.empty((max(stop - start, 0), len(self.columns)))
        for first in range(0, len(window), self._block_size):
            self._fill(window[first : first + self._block_size], start + first)
        return window

    @property
    def _block_size(self) -> int:
        # Formats interleave their channels, so the cost of a window goes with the file's width.
        return BLOCK_VALUES // self.width

    def _fill(self, window: Floats, start: int) -> None:
        first, last = start // self._per_frame, -(-(start + len(window)) // self._per_frame)
        skip = start - first * self._per_frame
        for place, values in enumerate(self._source.load(first, last, self.columns)):
            per_frame = self._source.per_frame[self.columns[place]]
            if per_frame == self._per_frame:
                window[:, place] = values[skip : skip + len(window)]
            else:
                ticks = np.arange(skip, skip + len(window))
                window[:, place] = values[ticks * per_frame // self._per_frame]
        window[np.isinf(window)] = np.nan

    def blocks(self) -> Iterator[Floats]:
        """The whole recording as consecutive windows of bounded size."""
        size = self._block_size
        for start in range(0, self.samples, size):
            yield self.window(start, start + size)

    @property
    def values(self) -> Floats:
        """Every sample, read afresh."""
        return self.window(0, self.samples)

    def calm_ranges(self) -> list[tuple[int, int]]:
        """Of samples: all of them, less what a monitor's log marks as alarms or unwatched time."""
        ranges, first = [], 0
        for low, high in (*self._source.troubled, (self.samples, self.samples)):
            if first < low:
                ranges.append((first, low))
            first = max(first, high)
        return ranges

    @property
    def start(self) -> datetime | None:
        """When the first sample was taken, if the file says."""
        return self.date_of(0)

    def date_of(self, sample: float) -> datetime | None:
        dates = self._source.dates
        return dates.moment(self._stamp(sample)) if dates else None

    def sample_at(self, moment: datetime) -> int:
        """The first one taken at that moment or later."""
        if not (dates := self._source.dates):
            raise InputError("the recording has no dates; give the span in seconds")
        return bisect_left(range(self.samples), dates.stamp(moment) - 1e-4, key=self._stamp)

    def when(self, sample: float) -> str:
        """A sample's date, or else its time in seconds."""
        moment = self.date_of(sample)
        return date_text(moment) if moment else f"{plain(sample / self.rate)} s"

    def span_text(self, first: int, stop: int) -> str:
        """As `--baseline` takes it."""
        if self.start:
            return f"{self.when(first)} to {self.when(stop)}"
        return f"{plain(first / self.rate)}:{plain(stop / self.rate)}"

    def range_of(self, span: Any) -> tuple[int, int]:
        """The samples from a start to an end, each in seconds, a date, or None for no limit."""
        length = self.samples / self.rate
        try:
            ends = zip(span, (0.0, length), strict=True)
            start, end = (usual if time is None else self._seconds(time) for time, usual in ends)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the span is {span!r:.40}; give (start, end) in seconds") from None
        # A length quoted to the next whole second still means the end.
        if not 0 <= start < end <= math.ceil(length):
            asked = ":".join(
                plain(one) if isinstance(one, float) else str(one or "") for one in span
            )
            raise InputError(
                f"the span {asked} does not lie within the recording's "
                f"{self.span_text(0, self.samples)}; give one that does, as START:END"
            )
        return round(start * self.rate), min(round(end * self.rate), self.samples)

    def _seconds(self, time: Any) -> float:
        if not isinstance(time, date | str):
            return float(time + 0.0)
        return self.sample_at(datetime.fromisoformat(str(time))) / self.rate

    def _stamp(self, sample: float) -> float:
        assert self._source.dates
        return self._source.dates.stamp_at(sample / self._per_frame, self.rate / self._per_frame)

    def __repr__(self) -> str:
        names = [channel.name for channel in self.channels]
        return f"<Recording of {names}, {self.samples} samples at {self.rate:g} Hz>"


def _settle_rate(own: float | None, given: float | None) -> float:
    if given is None:
        if own is None:
            raise InputError("the file does not give its sample rate; give it with --rate HZ")
        return check_rate(own)
    rate = check_rate(given)
    if own is not None and not math.isclose(own, rate, rel_tol=1e-5):
        warn(f"the file's rate is {own:g} Hz; using {rate:g} Hz as given")
    return rate
