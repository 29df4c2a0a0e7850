"""Checks that a baseline is steady, or finds a stretch that is."""

from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, spread_evenly
from phasewatch.dynamics.delays import information_delay
from phasewatch.dynamics.stationarity import Predictor, Stretch, cross_prediction, stretches

_MOST_SEGMENTS = 24
_SHORTEST_SEGMENT = 250
_MOST_CHANNELS = 4


@dataclass(frozen=True)
class Survey:
    errors: Reals
    segment: int
    stretches: list[Stretch]

    @property
    def is_steady(self) -> bool:
        """One odd segment in ten is ordinary life."""
        kinds = [one.name for one in self.stretches for _ in range(one.first, one.stop)]
        return max(map(kinds.count, kinds)) >= 0.9 * len(kinds)


def survey(frames: Reals, shortest_segment: int = 0) -> Survey | None:
    """A quick, coarse map of working frames. None if they are too few to compare."""
    frames = spread_evenly(frames.T, _MOST_CHANNELS).T
    delay = information_delay(frames[:, 0])
    # A segment must be long enough to show most of what the signal normally does.
    segment = max(_SHORTEST_SEGMENT, 60 * delay, shortest_segment, len(frames) // _MOST_SEGMENTS)
    segment = min(segment, max(len(frames) // 4, _SHORTEST_SEGMENT))
    if len(frames) < 2 * segment or segment < 10 * delay:
        return None
    predictor = Predictor(delay=delay, most_states=500, most_targets=400)
    errors = cross_prediction(frames, segment, predictor)
    return Survey(errors, segment, stretches(errors))


def earliest_steady(found: Survey, shortest: int) -> tuple[int, int] | None:
    """The first run of like segments of a useful length, bridging single odd ones.

    Not the longest: in a recording of an event, the event may well last longer than the calm.
    """
    runs: list[Stretch] = []
    for stretch in found.stretches:
        if len(runs) > 1 and runs[-2].name == stretch.name and runs[-1].first + 1 == stretch.first:
            runs[-2:] = [Stretch(stretch.name, runs[-2].first, stretch.stop)]
        else:
            runs.append(stretch)
    moving = np.diag(found.errors) > 1e-6
    runs = [run for run in runs if moving[run.first : run.stop].any()]
    for needed in (max(shortest, len(found.errors) * found.segment // 6), shortest):
        for run in runs:
            # The segment next to a change may hold the start of it.
            trim = run.stop - run.first > 2
            first = run.first + (trim and run.first > 0)
            stop = run.stop - (trim and run.stop < len(found.errors))
            if (stop - first) * found.segment >= needed:
                return first * found.segment, stop * found.segment
    return None
