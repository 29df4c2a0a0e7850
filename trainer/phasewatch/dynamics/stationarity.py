"""The cross-prediction map (Schreiber, 1997): how well each segment predicts every other."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from phasewatch.arrays import Reals, Wholes, spread_evenly
from phasewatch.dynamics.delays import embed, is_complete
from phasewatch_edge.engine.fields import LARGEST

_CHUNK = 256
# Segments are alike unless predicting across them costs this much more, as a log ratio.
_UNLIKE = 0.3


@dataclass(frozen=True)
class Stretch:
    """Segments `first` to `stop`, which are alike. Stretches of one name are alike too."""

    name: str
    first: int
    stop: int


@dataclass(frozen=True)
class Predictor:
    dimension: int = 2
    radius: float = 0.25
    delay: int = 1
    most_states: int = 1 << 30  # Of each segment, to predict from.
    most_targets: int = 1 << 30  # Of each segment, to predict.


def cross_prediction(values: Reals, segment: int, predictor: Predictor) -> Reals:
    """errors[i, j] is the RMS error of predicting segment j from segment i, over all channels.

    Errors are in standard deviations of the whole, and NaN where a segment has no data.
    """
    count = len(values) // segment
    squares = np.zeros((count, count))
    measured = np.zeros((count, count))
    # As in the kernel, a value past all reason is missing.
    for column in np.where(np.abs(values) <= LARGEST, values, np.nan).T:
        known = column[np.isfinite(column)]
        if len(known) and known.std() > 0:
            scaled = (column[: count * segment] - known.mean()) / known.std()
            errors = _squared_errors(scaled.reshape(count, segment), predictor)
            squares += np.nan_to_num(errors)
            measured += np.isfinite(errors)
    return np.sqrt(np.divide(squares, measured, out=squares * np.nan, where=measured > 0))


def stretches(errors: Reals) -> list[Stretch]:
    """Runs of like segments, named A, B, ... in order of appearance. One with no data is `-`."""
    usable = np.flatnonzero(np.isfinite(np.diag(errors)))
    groups = np.zeros(len(errors), dtype=np.int64)
    groups[usable] = _like_groups(errors[np.ix_(usable, usable)])
    names = {0: "-"}
    found, first = [], 0
    for group, run in itertools.groupby(groups.tolist()):
        lap, letter = divmod(len(names) - 1, 26)
        name = names.setdefault(group, chr(ord("A") + letter) + str(lap or ""))
        found.append(Stretch(name, first, first + len(list(run))))
        first = found[-1].stop
    return found


def _like_groups(errors: Reals) -> Wholes:
    if len(errors) < 2:
        return np.ones(len(errors), dtype=np.int64)
    logs = np.log(errors + 1e-3)
    own = np.diag(logs)
    cost = np.maximum(logs - own, 0)
    # Noise of two sizes predicts the other no worse than itself, but differs on the diagonal.
    unlike = np.maximum((cost + cost.T) / 2, np.abs(own - own[:, None]) / 2)
    # Short segments differ by chance, and neighbours in time show by how much.
    chance = float(np.median(np.diag(unlike, 1))) if len(errors) > 3 else 0.0
    tree = linkage(squareform(unlike, checks=False), "average")
    return np.asarray(fcluster(tree, max(_UNLIKE, 4 * chance), "distance"), dtype=np.int64)


def _squared_errors(segments: Reals, predictor: Predictor) -> Reals:
    """In each row of states: the value to predict, the delay vector, the time and the segment."""
    lags = [predictor.delay * axis for axis in range(predictor.dimension + 1)]
    states = []
    for index, segment in enumerate(segments):
        rows = embed(segment, lags)
        times = np.flatnonzero(is_complete(rows))
        states.append(np.column_stack([rows[times], times, np.full(len(times), index)]))
    targets = _by_newest(np.vstack([spread_evenly(s, predictor.most_targets) for s in states]))
    owners = targets[:, -1].astype(np.int64)
    sizes = np.bincount(owners, minlength=len(segments))
    errors = np.full((len(segments), len(segments)), np.nan)
    for index, own in enumerate(states):
        if len(own):
            database = _by_newest(spread_evenly(own, predictor.most_states))
            misses = _predict(database, targets, np.nanmean(segments[index]), predictor)
            misses -= targets[:, 0]
            totals = np.bincount(owners, misses**2, len(segments))
            np.divide(totals, sizes, out=errors[index], where=sizes > 0)
    return errors


def _by_newest(states: Reals) -> Reals:
    return states[np.argsort(states[:, 1], kind="stable")]


def _predict(database: Reals, targets: Reals, fallback: float, predictor: Predictor) -> Reals:
    """The mean future of the states within the radius in the maximum norm."""
    predictions = np.full(len(targets), fallback)
    for start in range(0, len(targets), _CHUNK):
        chunk = targets[start : start + _CHUNK]
        # Both are sorted on one coordinate, so only a slab of the database can be near.
        reach = chunk[0, 1] - predictor.radius, chunk[-1, 1] + predictor.radius
        slab = database[slice(*np.searchsorted(database[:, 1], reach))]
        near = np.ones((len(chunk), len(slab)), dtype=bool)
        for axis in range(1, predictor.dimension + 1):
            near &= np.abs(chunk[:, axis, None] - slab[:, axis]) < predictor.radius
        # A segment may not predict a vector from one that shares a component with it.
        own = chunk[:, -1] == database[0, -1]
        span = (predictor.dimension - 1) * predictor.delay
        near[own] &= np.abs(chunk[own, -2, None] - slab[:, -2]) > span
        counts = near.sum(axis=1)
        np.divide(near @ slab[:, 0], counts, out=predictions[start:][:_CHUNK], where=counts > 0)
    return predictions
