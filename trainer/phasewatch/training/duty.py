"""A load that switches on and off, as a fridge does: its levels, and how long it runs and rests.

Its runs come at no fixed times, so a match against stored windows either alarms on a long run or
misses one that never ends.
"""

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
SPELL_MARGIN, _STARTS_MARGIN = 2.0, 2.5


class Duty(NamedTuple):
    """`load` is the usual running level above `idle`. Lengths are in steps."""

    idle: float
    load: float
    switch: float
    runs: Reals
    rests: Reals


def is_on_off(values: Reals) -> bool:
    """Whether it rests at about 0, and mostly runs at one level. The values are in its own unit."""
    duty = _duty(values[np.isfinite(values)])
    return duty is not None and abs(duty.idle) <= _SAME_LEVEL * duty.load


def _duty(known: Reals) -> Duty | None:
    if not len(known):
        return None
    # The highest level may be a defrost heater's, beside which the compressor would seem idle.
    low, tops = np.quantile(known, 0.02), minimum_filter1d(known, _INRUSH_STEPS)
    for top in np.quantile(tops, [1, 0.9], method="lower"):
        if duty := _switching_at(known, float(low + _ON * (top - low))):
            return duty
    return None


def _switching_at(known: Reals, switch: float) -> Duty | None:
    is_on = known > switch
    starts = np.append(0, np.flatnonzero(np.diff(is_on)) + 1)
    lengths = np.diff(starts, append=len(known)).astype(np.float64)
    runs, rests = lengths[is_on[starts]], lengths[~is_on[starts]]
    if len(runs) < _FEWEST_RUNS or np.median(runs) < _INRUSH_STEPS:
        return None
    idle, running = float(np.median(known[~is_on])), float(np.median(known[is_on]))
    shares = (known - idle) / (running - idle)
    is_clean = (np.abs(shares[~is_on]) < _ON / 3).mean() > 0.9
    is_level = (np.abs(shares[is_on] - 1) < _SAME_LEVEL).mean() > 0.6
    return Duty(idle, running - idle, switch, runs, rests) if is_clean and is_level else None


def fit(signal: Reals, rate: float) -> Fit | None:
    """As a `range` detector, if it goes on and off."""
    if not (duty := _duty(known := signal[np.isfinite(signal)])):
        return None
    levels, longest = _levels(known, duty), [float(duty.rests.max()), float(duty.runs.max())]
    rest, run = (duration(SPELL_MARGIN * steps / rate) for steps in longest)
    return Fit(
        parameters={"modes": levels, "switch": duty.switch, "longest": longest},
        ready_limits=(
            _off_level(known, duty, levels),
            _limit("spell", 0, {1: SPELL_MARGIN}),
            _frequent_starts(known, duty),
        ),
        account=f"goes on and off, and alarms on a run of over {run}, a rest of over {rest}, "
        "another level, or far more starts",
        pause=longest[0],
        notes={"on_off": True},
    )


def _levels(known: Reals, duty: Duty) -> list[float]:
    """Idle, and each level that it kept for half a run in all, such as a defrost heater's."""
    levels, loads = [duty.idle], known[known > duty.switch] - duty.idle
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
    sizes = {1: brief, span: max(lasting, _LEAST_LASTING * duty.load)}
    return _limit("mode", 0, sizes) | {"glitch": {"size": LARGEST, "steps": inrush}}


def _frequent_starts(known: Reals, duty: Duty) -> dict[str, Any]:
    starts = (np.diff((known > duty.switch).astype(int), prepend=0) > 0).astype(np.float64)
    usual, span = float(starts.mean()), round(4 * len(known) / len(duty.runs))
    highest = _STARTS_MARGIN * _mean(starts, span, usual).max()
    return _limit("start", usual, {1: LARGEST, span: highest - usual})


def _mean(values: Reals, span: int, start: float) -> Reals:
    """The running mean that the kernel keeps."""
    return np.asarray(start + lfilter([1 / span], [1, 1 / span - 1], values - start))


def _limit(statistic: str, usual: float, sizes: dict[int, float]) -> dict[str, Any]:
    """`sizes` gives each span's limit."""
    limit = {"statistic": statistic, "side": "above", "usual": usual}
    return limit | {"spans": list(sizes), "sizes": [float(one) for one in sizes.values()]}
