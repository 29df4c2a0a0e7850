"""Finds the levels at which a channel dwells. The rest of `range` is its limits."""

from dataclasses import dataclass, replace

import numpy as np

from phasewatch.arrays import Reals, spread_evenly
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, SizeWatch
from phasewatch.training.wander import independent_levels
from phasewatch_edge.engine.state.change.range import STATISTICS

JOINT = False
_MOST_VALUES = 100_000
_QUANTILES, _FEWEST_QUANTILES = 100, 3
# Modes are parted by a gap of so many usual gaps between quantiles, usual moves, and last digits.
_GAPS_APART, _MOVES_APART, _DIGITS_APART = 10.0, 3.0, 2.5
# A mode may shift by this share of the way to the next, and a transition may take so long.
_MODE_SHIFT, _TRANSITION_STEPS = 0.25, 8
_MARGIN, _BEND_MARGIN = 1.8, 1.8
_LEAST_SIZE, _LEAST_GROWTH = 0.02, 0.5


@dataclass(frozen=True)
class Settings:
    watch: tuple[str, ...] = STATISTICS

    def __post_init__(self) -> None:
        check_range("the number of statistics to watch", len(self.watch), 1, len(STATISTICS))
        for name in self.watch:
            check_choice("a statistic to watch", name, *STATISTICS)


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    known = frames[np.isfinite(frames)]
    modes = _modes(known)
    offsets = known - modes[np.searchsorted((modes[1:] + modes[:-1]) / 2, known)]
    plain = SizeWatch(
        "level", margin=_MARGIN, levels=independent_levels(offsets), least=_LEAST_SIZE
    )
    # A lasting shift of level is for `linear`, which allows for wandering.
    level, rough = replace(plain, is_lasting=False), replace(plain, least_share=_LEAST_GROWTH)
    watches = [level, replace(level, side="below"), replace(rough, statistic="move")]
    watches.append(replace(rough, statistic="bend", margin=_BEND_MARGIN))
    if len(modes) > 1:
        least = _MODE_SHIFT * float(np.median(np.diff(modes)))
        watches.append(replace(plain, statistic="mode", least=least, brief=_TRANSITION_STEPS))
    return Fit(
        parameters={"modes": modes.tolist()},
        limits=tuple(one for one in watches if one.statistic in settings.watch),
        account=f"{len(modes)} mode{'s' * (len(modes) > 1)}",
    )


def _modes(known: Reals) -> Reals:
    """The middles of the crowds among its quantiles. What lies thinly between is a transition."""
    sample = spread_evenly(known, _MOST_VALUES)
    quantiles = np.quantile(sample, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, method="nearest")
    gaps, digit = np.diff(quantiles), np.diff(np.unique(sample)).min(initial=np.inf)
    move = np.median(np.abs(np.diff(known[:_MOST_VALUES])))
    apart = max(_GAPS_APART * np.median(gaps), _MOVES_APART * move, _DIGITS_APART * digit)
    crowds = np.split(quantiles, np.flatnonzero(gaps > apart) + 1)
    middles = [np.median(crowd) for crowd in crowds if len(crowd) >= _FEWEST_QUANTILES]
    return np.array(middles or [np.median(sample)])
