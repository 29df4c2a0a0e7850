"""A load that switches on and off, as a fridge does: its levels, and how long it runs and rests.

Its runs come at no fixed times, so a match against stored windows either alarms on a long run or
misses one that never ends. Limits of `range` on running means judge it instead.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from phasewatch.arrays import Reals
from phasewatch.training.detectors import Fit
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.fields import LARGEST

_FEWEST_RUNS = 4
# Shares of the running level: where a run begins, and how far one level reaches.
_ON, _SAME_LEVEL = 0.15, 0.2
_MOST_LEVELS = 8
# A level may be off by this share for half a run, and by this one for longer than an inrush.
_LEAST_LASTING, _LEAST_BRIEF, _MARGIN = 0.12, 0.5, 1.6
_INRUSH_STEPS, _INRUSH_SHARE = 3, 0.1
_SWITCHING_MARGIN = 2.5


class Duty(NamedTuple):
    """`load` is the usual running level above `idle`. Lengths are in steps."""

    idle: float
    load: float
    runs: Reals
    rests: Reals


def is_on_off(values: Reals) -> bool:
    """Whether it rests at about 0, and mostly runs at one level. The values are in its own unit."""
    duty = _duty(known := values[np.isfinite(values)])
    if not duty or len(duty.runs) < _FEWEST_RUNS or abs(duty.idle) > _SAME_LEVEL * duty.load:
        return False
    shares = (known - duty.idle) / duty.load
    resting, running = shares[shares <= _ON], shares[shares > _ON]
    return bool(
        (np.abs(resting) < _ON / 3).mean() > 0.9
        and (np.abs(running - 1) < _SAME_LEVEL).mean() > 0.6
        and np.median(duty.runs) >= _INRUSH_STEPS
    )


def _duty(known: Reals) -> Duty | None:
    if not len(known):
        return None
    low, top = np.quantile(known, 0.02), minimum_filter1d(known, _INRUSH_STEPS).max()
    is_on = known > low + _ON * (top - low)
    if is_on.all() or not is_on.any():
        return None
    starts = np.append(0, np.flatnonzero(np.diff(is_on)) + 1)
    lengths, idle = np.diff(starts, append=len(known)), float(np.median(known[~is_on]))
    load = float(np.median(known[is_on])) - idle
    return Duty(idle, load, lengths[is_on[starts]], lengths[~is_on[starts]])


def fit(signal: Reals, rate: float) -> Fit:
    """As a `range` detector, for a channel of which `is_on_off` holds."""
    duty = _duty(known := signal[np.isfinite(signal)])
    assert duty
    levels = _levels(known, duty)
    limits = [_off_level(known, duty, levels), _switching(known, duty), _resting(known, duty)]
    run, rest = (duration(float(np.median(one)) / rate) for one in (duty.runs, duty.rests))
    return Fit(
        parameters={"modes": levels},
        ready_limits=(*limits, *_running(known, duty)),
        account=f"on and off; it runs for about {run} and rests for about {rest}",
        pause=float(duty.rests.max()),
        notes={"on_off": True},
    )


def _levels(known: Reals, duty: Duty) -> list[float]:
    """Idle, and each level that it kept for half a run in all, such as a defrost heater's."""
    levels, loads = [duty.idle], known[known > duty.idle + _ON * duty.load] - duty.idle
    while len(loads) and len(levels) < _MOST_LEVELS:
        bins = np.rint(np.log(loads) / _SAME_LEVEL)
        distinct, counts = np.unique(bins, return_counts=True)
        if counts.max() < np.median(duty.runs) / 2:
            break
        load = float(np.median(loads[np.abs(bins - distinct[counts.argmax()]) <= 1]))
        levels.append(duty.idle + load)
        loads = loads[np.abs(loads / load - 1) > _SAME_LEVEL]
    return sorted(levels)


def _off_level(known: Reals, duty: Duty, levels: list[float]) -> dict[str, Any]:
    """It draws more, or less, than at any of its levels."""
    distances, run = np.abs(known[:, None] - levels).min(axis=1), float(np.median(duty.runs))
    inrush = max(_INRUSH_STEPS, round(_INRUSH_SHARE * run))
    brief = max(_MARGIN * minimum_filter1d(distances, inrush).max(), _LEAST_BRIEF * duty.load)
    span = max(round(run / 2), 2)
    lasting = _MARGIN * _mean(distances[distances <= brief], span, 0).max()
    sizes = [float(brief), float(max(lasting, _LEAST_LASTING * duty.load))]
    glitch = {"size": LARGEST, "steps": inrush}
    return _limit("mode", "above", 0, span, 0) | {"sizes": sizes, "glitch": glitch}


def _switching(known: Reals, duty: Duty) -> dict[str, Any]:
    """It starts far more often than it did."""
    moves, span = np.abs(np.diff(known)), round(4 * len(known) / len(duty.runs))
    usual = float(moves.mean())
    highest = _SWITCHING_MARGIN * _mean(moves, span, usual).max()
    return _limit("move", "above", usual, span, highest)


def _resting(known: Reals, duty: Duty) -> dict[str, Any]:
    """It rests about twice as long as it ever did, by when its mean has decayed that much more."""
    span = int(duty.rests.max())
    loads = np.maximum(known - duty.idle, 0)
    lowest = _mean(loads, span, float(loads.mean())).min()
    usual, floor = duty.idle + 2 * lowest, duty.idle + lowest / math.e
    return _limit("level", "below", -usual, span, -floor)


def _running(known: Reals, duty: Duty) -> Iterator[dict[str, Any]]:
    """It does not stop. The mean must be long enough to stay well under the running level."""
    usual, level = float(known.mean()), duty.idle + duty.load
    for times, share in ((1, 0.6), (2, 0.65), (4, 0.7), (8, 0.9)):
        highest = _mean(known, span := times * int(duty.runs.max()), usual).max()
        if highest < duty.idle + share * duty.load:
            yield _limit("level", "above", usual, span, (highest + level) / 2)
            return


def _mean(values: Reals, span: int, start: float) -> Reals:
    """The running mean that the kernel keeps."""
    return np.asarray(start + lfilter([1 / span], [1, 1 / span - 1], values - start))


def _limit(statistic: str, side: str, usual: float, span: int, edge: float) -> dict[str, Any]:
    """No single value is past it, so that the other detectors see them all."""
    sizes = [LARGEST, max(float(edge - usual), 1e-9)]
    limit = {"statistic": statistic, "side": side, "usual": float(usual)}
    return limit | {"spans": [1, span], "sizes": sizes}
