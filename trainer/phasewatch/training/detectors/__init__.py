"""Fitting, one module a detector. `phasewatch_edge.engine.state.change` holds the registry.

Each module has:

- `Settings`, a frozen dataclass whose fields are the detector's options, all with defaults;
- `JOINT`, True if one detector takes all channels, False for one detector a channel;
- `fit(frames, rate, settings) -> Fit`. `frames` is what the kernel's front end gives: one row a
  working step, each channel with mean 0 and deviation 1, NaN where missing. `rate` is theirs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from phasewatch.arrays import Reals
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.errors import InputError


@dataclass(frozen=True)
class Watch:
    """Asks the calibration for a control chart on one of a detector's statistics.

    A lasting change gets a CUSUM. Its evidence rises from 0 to 1 between the quantiles `low`
    and `high` of held-out baseline, a span that `stretch` widens upwards, that starts no lower
    than `lowest`, and that is at least `least_width` times its foot. It drains by the mean
    evidence, plus `slack` of the way from there to 1. `span` is how many successive values one
    harmless event is known to affect. A `brief` event gets a plain threshold instead.

    So does a statistic that is already a running mean, in deviations. `chances` is then how many
    independent values it takes in a step, over all channels, and `margin` widens its threshold.
    """

    statistic: str
    side: Literal["above", "below"] = "above"
    brief: bool = False
    low: float = 0.8
    high: float = 0.98
    stretch: float = 1.0
    lowest: float = -math.inf
    least_width: float = 1e-6
    slack: float = 0.25
    span: int = 1
    chances: float = 0.0
    margin: float = 1.0

    @property
    def rare(self) -> bool:
        """Whether only extremes are evidence. The baseline's are artefacts, and have no tail."""
        return self.low >= 0.95 and not self.is_plain

    @property
    def is_plain(self) -> bool:
        return self.brief or self.chances > 0


@dataclass(frozen=True)
class SizeWatch:
    """Asks for a limit: `margin` times as far as a statistic went on held-out baseline.

    The margin is widened, up to `most_margin`, if the baseline held few independent values of it.
    There are no more of those than `levels`, or than one in each `window` of values.
    """

    statistic: str
    side: Literal["above", "below"] = "above"
    margin: float = 2.0
    most_margin: float = 12.0
    window: float = 1.0
    levels: float = math.inf
    least: float = 1e-9  # No limit is nearer than this, or than this share of the usual value.
    least_share: float = 0.0
    brief: int = 0  # An excess for no more values than this is let pass.
    is_lasting: bool = True  # Whether its running means get limits too.


@dataclass(frozen=True)
class Fit:
    parameters: dict[str, Any]
    account: str  # One line on what was learned.
    watches: tuple[Watch, ...] = ()
    limits: tuple[SizeWatch, ...] = ()
    ready_limits: tuple[dict[str, Any], ...] = ()  # As the model stores them.
    pause: float = 0.0  # The most steps for which a lasting change may not show.
    cycle: float | None = None  # The shortest, in steps, if it looked for one; 0 if there is none.
    notes: dict[str, Any] = field(default_factory=dict)  # Kept in the model for people and plots.
    # The parameters from fewer of the frames, with the same lags and scales, so that statistics
    # can be compared. None for a detector that keeps too little of its frames to favour them.
    refit: Callable[[Reals], dict[str, Any]] | None = field(default=None, compare=False)


def fitter(name: str) -> ModuleType:
    if name not in NAMES:
        raise InputError(f"there is no detector {name!r}; choose from {', '.join(NAMES)}")
    return import_module(f"phasewatch.training.detectors.{name}")
