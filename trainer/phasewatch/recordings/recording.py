"""A recording's chosen channels, on one evenly spaced clock."""

import math
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.recordings.arrays import array_source
from phasewatch.recordings.source import BLOCK_VALUES, Floats, Source, warn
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
    """

    def __init__(self, source: Source, columns: Sequence[int], rate: float | None) -> None:
        if not columns or not source.frames:
            raise InputError("there are no samples; give a recording that holds a signal")
        self._source = source
        self._given_rate = rate
        self._per_frame = max(source.per_frame[column] for column in columns)
        self.columns = tuple(columns)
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
