"""Warns when a signal's size is nothing like the baseline's, as with counts against millivolts."""

import logging
import math
from array import array

from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.engine.runner import Runner

log = logging.getLogger(__name__)

_GROSS_RATIO = 20.0
_WINDOW_SECONDS = 5.0
_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 10_000


class ScaleCheck:
    """Looks at the model's channels in turn, each until it fits or two windows running do not."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._size = min(max(round(_WINDOW_SECONDS * runner.rate), _FEWEST_SAMPLES), _MOST_SAMPLES)
        self._learned = (
            len(runner.model.signal.channels) if runner.model.content["detectors"] else 0
        )
        self._channel = 0
        self._window: list[float] = []
        self._is_suspect = False
        self._forget_energy()

    def take(self, values: "array[float]") -> None:
        """Take the values that the runner has just had."""
        width = self._runner.width
        if self._channel == self._learned:
            return
        self._window += (one for one in values[self._channel :: width] if abs(one) <= LARGEST)
        if len(self._window) < self._size:
            return
        window, self._window = self._window, []
        ratio = math.sqrt(self._runner.take_energy(self._channel) / len(window))
        if min(window) == max(window):  # Idle or `lead_off`, which says nothing of the scale.
            self._channel += not self._runner.model.signal.has_rhythm
            self._forget_energy()
            return
        is_off = not 1 / _GROSS_RATIO < ratio < _GROSS_RATIO
        if is_off and self._is_suspect:
            log.warning(
                "%r is %.2g times the size that the model learned; if the units differ, as "
                "counts and mV do, `record` a baseline from this board and train on that",
                self._runner.model.signal.channels[self._channel].name,
                ratio,
            )
        self._is_suspect = is_off and not self._is_suspect
        self._channel += not self._is_suspect
        self._forget_energy()

    def _forget_energy(self) -> None:
        if self._channel < self._learned:
            self._runner.take_energy(self._channel)
