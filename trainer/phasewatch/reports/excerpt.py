"""What a picture needs of a stretch of recording, gathered in bounded memory."""

import numpy as np

from phasewatch.arrays import Reals, Wholes
from phasewatch.scanning.scores import ScoredBlock
from phasewatch_edge.engine.state.change import NAMES

_MOST_FRAMES = 3000


class Envelope:
    """The least and greatest value in each column of a picture, so that no spike is lost."""

    def __init__(self, start: int, stop: int, columns: int) -> None:
        self.start, self.stop = start, stop
        self.lows, self.highs = np.full((2, min(columns, stop - start)), np.nan)

    @property
    def ends(self) -> Reals:
        return np.column_stack([self.lows, self.highs])

    def add(self, samples: Wholes, values: Reals) -> None:
        inside = slice(*np.searchsorted(samples, [self.start, self.stop]))
        columns = (samples[inside] - self.start) * len(self.lows) // (self.stop - self.start)
        if len(columns):
            firsts = np.flatnonzero(np.diff(columns, prepend=-1))
            at = columns[firsts]
            self.lows[at] = np.fmin(self.lows[at], np.fmin.reduceat(values[inside], firsts))
            self.highs[at] = np.fmax(self.highs[at], np.fmax.reduceat(values[inside], firsts))


class Excerpt:
    """Samples `start` to `stop` of some channels, with the scores and, if asked, the frames.

    A brief one leaves out each detector's own score.
    """

    def __init__(
        self,
        start: int,
        stop: int,
        columns: int,
        channels: list[int],
        *,
        keep_frames: bool = False,
        is_brief: bool = False,
    ) -> None:
        self.start, self.stop, self._columns = start, stop, columns
        self.signals = {channel: Envelope(start, stop, columns) for channel in channels}
        self.scores: dict[str, Envelope] = {}
        self.rises: dict[int, Reals] = {}  # Each band's highest amplitude over the usual one.
        self._keep_frames, self._is_brief = keep_frames, is_brief
        self._frames: list[Reals] = []

    def add(self, block: ScoredBlock, samples: Wholes) -> None:
        names = block.scores.keys() - (NAMES if self._is_brief else ())
        for name in names - self.scores.keys():
            self.scores[name] = Envelope(self.start, self.stop, self._columns)
        for channel, envelope in self.signals.items():
            envelope.add(samples, block.values[:, channel])
        for name in names:
            self.scores[name].add(block.scores[name].samples, block.scores[name].values)
        for channel in block.rises.keys() & self.signals.keys():
            found = block.rises[channel]
            rows = found.values[slice(*np.searchsorted(found.samples, [self.start, self.stop]))]
            if len(rows):
                self.rises[channel] = np.maximum(rows.max(axis=0), self.rises.get(channel, 0))
        if self._keep_frames and sum(map(len, self._frames)) < _MOST_FRAMES:
            inside = slice(*np.searchsorted(block.frame_samples, [self.start, self.stop]))
            frames = block.frames[inside, next(iter(self.signals))]
            self._frames.append(np.column_stack([block.frame_samples[inside], frames]))

    def frames(self) -> Reals:
        """Rows of a sample number, and what the detectors saw of the first channel then."""
        return np.vstack([np.empty((0, 2)), *self._frames])
