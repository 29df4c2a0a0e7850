"""The monitor: samples in, alarms out."""

import logging
import math
import os
from array import array
from collections.abc import Iterable
from typing import Any

from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm
from phasewatch_edge.limits import HeartRateLimits

log = logging.getLogger(__name__)


class Monitor:
    """Watches one stream with one model. `rate` is the stream's, by default the model's.

    `heart_rate_limits` are the beats a minute under and over which it alarms, if not the model's.
    `af=False` turns off the alarm of atrial fibrillation.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        *,
        rate: float | None = None,
        heart_rate_limits: HeartRateLimits | None = None,
        af: bool = True,
    ) -> None:
        self.model = model if isinstance(model, Model) else load_model(model)
        self._runner = runner = Runner(self.model, rate, limits=heart_rate_limits, af=af)
        self.rate = runner.rate
        self._width, self._sample, self._step = runner.width, runner.sample, runner.step

    @property
    def samples(self) -> int:
        """How many samples have passed, missing ones included."""
        return self._runner.samples

    @property
    def missing(self) -> int:
        return self._runner.missing

    @property
    def heart_rate(self) -> float | None:
        """Beats a minute. None without a rhythm model, or while no beats can be counted."""
        return self._runner.heart_rate

    @property
    def scores(self) -> dict[str, float]:
        """Each detector's highest score, and that of `vf`. A score above 1 raises the alarm."""
        return self._runner.scores

    @property
    def relearning(self) -> bool:
        return self._runner.relearner.seconds_left > 0

    def push(self, samples: float | Iterable[Any] | None) -> list[Alarm]:
        """Take a number, or any number of samples, flat or as rows of one value a channel.

        NaN and None are missing values. The alarms do not depend on how a stream is cut.
        """
        if type(samples) is float and self._width == 1:
            self._sample[0] = samples
            return self._runner.new_alarms() if self._step() else []
        if type(samples) is array and samples.typecode == "d":
            return self._runner.push(samples)
        return self._runner.push(_as_doubles(samples, self._width))

    def relearn(self) -> bool:
        """Learn what comes next as normal too. `changed` is not watched until that is done.

        False, with a warning, if a high or technical alarm forbids it. One also cuts it short.
        """
        if refusal := self._runner.relearner.refusal():
            log.warning("cannot relearn: %s", refusal)
        return self._runner.relearner.begin()

    def undo_relearn(self) -> bool:
        """Stop relearning, or else forget the state learned last. False if there is none."""
        return self._runner.relearner.undo()

    def skip(self, count: int) -> list[Alarm]:
        """Account for samples that were lost on the way."""
        return self._runner.skip(count)


def _as_doubles(samples: Any, width: int) -> "array[float]":
    if isinstance(samples, str | bytes | bytearray):
        raise InputError("samples must be numbers, not text or bytes; decode them first")
    shape = getattr(samples, "shape", ())
    if len(shape) > 1 and tuple(shape[1:]) != (width,):
        raise InputError(f"got samples of shape {shape}, but the model takes {width} a row")
    if shape and getattr(samples, "dtype", None) == "float64" and hasattr(samples, "tobytes"):
        return array("d", samples.tobytes())
    values = array("d")
    for item in samples if _is_row(samples) else (samples,):
        row = list(item) if _is_row(item) else [item]
        if _is_row(item) and len(row) != width:
            raise InputError(f"got a row of {len(row)} values, but the model takes {width}")
        try:
            values.extend(math.nan if value is None else value for value in row)
        except (TypeError, OverflowError):
            raise InputError(f"samples must be numbers or None, not {item!r:.40}") from None
    return values


def _is_row(item: object) -> bool:
    return isinstance(item, Iterable) and getattr(item, "ndim", 1) > 0
