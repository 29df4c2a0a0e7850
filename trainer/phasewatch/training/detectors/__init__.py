"""Fitting, one module a detector. `phasewatch_edge.engine.state.change` holds the registry.

Each module has:

- `Settings`, a frozen dataclass whose fields are the detector's options, all with defaults;
- `JOINT`, True if one detector takes all channels, False for one detector a channel;
- `fit(frames, rate, settings) -> Fit`. `frames` is what the kernel's front end gives: one row a
  working step, each channel with mean 0 and deviation 1, NaN where missing. `rate` is theirs.
"""

from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.errors import InputError


@dataclass(frozen=True)
class Watch:
    """Asks the calibration for a control chart on one of a detector's statistics.

    A lasting change gets a CUSUM. Its evidence rises from 0 to 1 between the quantiles `low`
    and `high` of held-out baseline, a span that `stretch` widens upwards. It drains by the mean
    evidence, plus `slack` of the way from there to 1. `span` is how many successive values one
    harmless event is known to affect. A `brief` event gets a plain threshold instead.
    """

    statistic: str
    side: Literal["above", "below"] = "above"
    brief: bool = False
    low: float = 0.8
    high: float = 0.98
    stretch: float = 1.0
    slack: float = 0.25
    span: int = 1


@dataclass(frozen=True)
class Fit:
    parameters: dict[str, Any]
    watches: tuple[Watch, ...]
    account: str  # One line on what was learned.
    notes: dict[str, Any] = field(default_factory=dict)  # Kept in the model for people and plots.


def fitter(name: str) -> ModuleType:
    if name not in NAMES:
        raise InputError(f"there is no detector {name!r}; choose from {', '.join(NAMES)}")
    return import_module(f"phasewatch.training.detectors.{name}")
