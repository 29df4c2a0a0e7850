"""Keeps stretches of the baseline as templates: the forecasting paper's method with long windows.

docs/detectors/window.md gives the reasons.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewatch.arrays import Flags, Reals, Wholes, spread_evenly, stored
from phasewatch.dynamics.cycles import cycles
from phasewatch.dynamics.modes import find_modes
from phasewatch.settings import check_range
from phasewatch.training import folds
from phasewatch.training.detectors import Fit, SizeWatch, Watch
from phasewatch.training.wander import independent_levels
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.state.change import window as limits
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.errors import InputError

JOINT = False
SHORTEST = 6
# With no cycle, or a shorter one, the windows reach this length.
_PLAIN_LENGTH = 64
# Modes with no cycle may follow in any order, so their windows are too short to hold two switches.
_LENGTH_AMONG_MODES = 8
# A baseline must hold this many windows: fewer will do of those that a cycle gives.
FEWEST_WINDOWS, _FEWEST_CYCLES = 12, 5
_MOST_CANDIDATES, _FEWEST_CANDIDATES = 4000, 8
# The short windows also get a chart, for a slight change that lasts. Rounding stays under it.
_CHART = Watch("", low=0.6, high=0.9, slack=0.5, lowest=0.01, least_width=0.2)
_LONGEST_CHARTED = 48
# Noise is as far from its templates at one time as at another. A cycle has its odd moments.
_MARGIN, _CYCLE_MARGIN = 1.3, 1.9
# In deviations. Smooth noise lies close to its templates until it is steeper than ever, by chance.
_LEAST_DISTANCE, _LEAST_CYCLE_DISTANCE, _LEAST_GROWTH = 0.1, 0.02, 0.5
# The margin of a cycle's level grows by so much over the number of cycles that the baseline held.
_LEVEL_MARGIN, _LEVEL_UNCERTAINTY, _LEAST_LEVEL = 3.5, 150.0, 0.01


@dataclass(frozen=True)
class Settings:
    cycles: tuple[float, ...] = ()  # In seconds.
    templates: int = 1024

    def __post_init__(self) -> None:
        check_range("the number of cycles", len(self.cycles), 0, 2)
        for cycle in self.cycles:
            check_range("a cycle", cycle, 1e-9, 1e12)
        check_range("templates", self.templates, LANES, limits.MAX_TEMPLATES)


@dataclass(frozen=True)
class _Window:
    length: float
    ends: Wholes  # The step after each template's last.
    templates: Reals

    def fields(self, is_hidden: Flags | None = None) -> dict[str, Any]:
        """Without the templates that touch a hidden step, or overlap a window that ends at one."""
        kept, points = self.templates, self.templates.shape[1]
        if is_hidden is not None:
            before = np.append(0, np.cumsum(is_hidden))
            stops = np.minimum(self.ends + int(self.length / 2), len(is_hidden))
            kept = kept[before[stops] == before[self.ends - math.ceil(self.length)]]
        kept = np.resize(kept, (math.ceil(max(len(kept), 1) / LANES) * LANES, points))
        block = max(self.length / points, 1.0)
        return {"points": points, "block": block, "templates": stored(kept.T, "f4")}


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    signal = frames[:, 0]
    found = sorted(max(one * rate, 2.0) for one in settings.cycles) or list(cycles(signal))
    longest = max(piece.stop - piece.start for piece in folds.pieces(frames))
    steps = int(np.isfinite(signal).sum())
    has_modes = not found and len(find_modes(signal)) > 1
    lengths = [_LENGTH_AMONG_MODES] if has_modes else _lengths(found, steps, longest)
    windows = [one for length in lengths if (one := _window(signal, length, settings.templates))]
    if not windows:
        raise InputError("the baseline is too short or gappy for window; give a longer one")
    whole = [at for at, one in enumerate(windows) if found and one.length >= found[0]]
    levels = independent_levels(signal)
    margin, least = (_CYCLE_MARGIN, _LEAST_CYCLE_DISTANCE) if found else (_MARGIN, _LEAST_DISTANCE)
    shape = SizeWatch("", margin=margin, least=least, least_share=_LEAST_GROWTH)
    sizes = [
        replace(shape, statistic=name, window=one.length, levels=levels)
        for name, one in zip(limits.SHAPES, windows, strict=False)
    ]
    if whole:
        length = windows[whole[0]].length
        margin = _LEVEL_MARGIN + _LEVEL_UNCERTAINTY * length / steps
        level = SizeWatch("level", margin=margin, most_margin=margin, window=length)
        level = replace(level, least=_LEAST_LEVEL, is_lasting=False)
        sizes += [level, replace(level, side="below")]

    def parameters(is_hidden: Flags | None = None) -> dict[str, Any]:
        fields = [one.fields(is_hidden) for one in windows]
        return {"windows": fields, "level_window": min(whole, default=0)}

    names = " and ".join(duration(one / rate) for one in found)
    return Fit(
        parameters=parameters(),
        watches=tuple(
            replace(_CHART, statistic=name, span=round(2 * one.length))
            for name, one in zip(limits.SHAPES, windows, strict=False)
            if one.length <= _LONGEST_CHARTED
        ),
        limits=tuple(sizes),
        account=f"{f'cycles of {names}' if found else 'no cycle'}; {len(windows)} windows, up to "
        + duration(windows[-1].length / rate),
        cycle=min(found, default=0),
        refit=lambda seen: parameters(np.isfinite(signal) & ~np.isfinite(seen[:, 0])),
    )


def _lengths(found: list[float], steps: int, longest_piece: int) -> list[float]:
    """A cycle and its halves down to a sixteenth; then a longer cycle, its half and its quarter."""
    top = found[0] if found else _PLAIN_LENGTH
    top *= 2 ** max(math.floor(math.log2(_PLAIN_LENGTH / top)), 0)
    wanted = [top / 2**halvings for halvings in range(4, -1, -1)]
    wanted += [one / part for one in found[1:] for part in (4, 2, 1) if one / part > 1.5 * top]
    most = min(longest_piece / 2, limits.MAX_POINTS * limits.LONGEST_BLOCK)
    return [
        float(round(one)) if one < limits.MAX_POINTS else one
        for one in wanted
        if SHORTEST <= one <= most
        if one * (_FEWEST_CYCLES if found and one >= found[0] else FEWEST_WINDOWS) <= steps
    ]


def _window(signal: Reals, length: float, count: int) -> _Window | None:
    points = min(round(length), limits.MAX_POINTS)
    ends = spread_evenly(np.arange(math.ceil(length), len(signal) + 1), _MOST_CANDIDATES)
    edges = ends[:, None] - length * np.linspace(1, 0, points + 1)
    totals, known = (
        np.diff(np.interp(edges, np.arange(len(signal) + 1), np.append(0, np.cumsum(part))))
        for part in (np.nan_to_num(signal), np.isfinite(signal))
    )
    is_whole = (2 * known * points >= length).all(axis=1)
    if is_whole.sum() < _FEWEST_CANDIDATES:
        return None
    means = totals[is_whole] / known[is_whole]
    means -= means.mean(axis=1, keepdims=True)
    chosen = _farthest_first(means, count)
    return _Window(length, ends[is_whole][chosen], means[chosen])


def _farthest_first(rows: Reals, count: int) -> list[int]:
    """Each next is the row furthest from those so far, so that a rare shape is kept too."""
    if len(rows) <= count:
        return list(range(len(rows)))
    singles = rows.astype(np.float32)
    squares, chosen = (singles**2).sum(axis=1), [len(rows) // 2]
    nearest = np.full(len(rows), np.inf, np.float32)
    while len(chosen) < count:
        last = chosen[-1]
        np.minimum(nearest, squares + squares[last] - singles @ (2 * singles[last]), out=nearest)
        nearest[last] = -np.inf
        chosen.append(int(nearest.argmax()))
    return chosen
