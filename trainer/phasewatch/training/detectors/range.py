"""Finds the levels at which a channel dwells. The rest of `range` is its limits."""

from dataclasses import dataclass, replace

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.dynamics.modes import find_modes
from phasewatch.settings import check_choice, check_range
from phasewatch.training.detectors import Fit, SizeWatch
from phasewatch.training.wander import independent_levels

JOINT = False
_STATISTICS = ("level", "move", "bend", "mode")  # The others are for `duty`.
# A mode may shift by this share of the way to the next, and a transition may take so long.
_MODE_SHIFT, _TRANSITION_STEPS = 0.25, 8
_MARGIN = 1.6
_LEAST_SIZE, _LEAST_GROWTH = 0.05, 0.5


@dataclass(frozen=True)
class Settings:
    watch: tuple[str, ...] = _STATISTICS

    def __post_init__(self) -> None:
        check_range("the number of statistics to watch", len(self.watch), 1, len(_STATISTICS))
        for name in self.watch:
            check_choice("a statistic to watch", name, *_STATISTICS)


def fit(frames: Reals, rate: float, settings: Settings) -> Fit:
    known = frames[np.isfinite(frames)]
    modes = find_modes(known)
    offsets = known - modes[np.searchsorted((modes[1:] + modes[:-1]) / 2, known)]
    plain = SizeWatch(
        "level", margin=_MARGIN, levels=independent_levels(offsets), least=_LEAST_SIZE
    )
    # A lasting shift of level is for `linear`, which allows for wandering.
    level, rough = replace(plain, is_lasting=False), replace(plain, least_share=_LEAST_GROWTH)
    watches = [level, replace(level, side="below")]
    watches += [replace(rough, statistic=name) for name in ("move", "bend")]
    if len(modes) > 1:
        least = _MODE_SHIFT * float(np.median(np.diff(modes)))
        watches.append(replace(plain, statistic="mode", least=least, brief=_TRANSITION_STEPS))
    return Fit(
        parameters={"modes": modes.tolist()},
        limits=tuple(one for one in watches if one.statistic in settings.watch),
        account=f"{len(modes)} mode{'s' * (len(modes) > 1)}",
    )
