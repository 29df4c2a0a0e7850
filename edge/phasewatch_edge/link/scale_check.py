"""Warns when a signal's size is nothing like the baseline's, as with counts against millivolts."""

import logging
import math
from array import array

from phasewatch_edge.engine.model import Model
from phasewatch_edge.engine.state.signal.front_end import design

log = logging.getLogger(__name__)

_GROSS_RATIO = 20.0
_WINDOW_SECONDS = 5.0
_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 10_000


class SpreadCheck:
    """Looks at one channel after another, each until it fits or two windows running do not."""

    def __init__(self, model: Model, rate: float) -> None:
        self._channels = model.signal.channels
        self._front = model.content["front_end"] if model.content["detectors"] else {}
        self._rate = rate
        self._size = min(max(round(_WINDOW_SECONDS * rate), _FEWEST_SAMPLES), _MOST_SAMPLES)
        self._channel = 0 if self._front else len(self._channels)
        self._window: list[float] = []
        self._is_suspect = False

    def push(self, values: "array[float]") -> None:
        width = len(self._channels)
        if self._channel == width:
            return
        self._window += filter(math.isfinite, values[self._channel :: width])
        if len(self._window) < self._size:
            return
        window, self._window = self._window[: self._size], []
        if min(window) == max(window):  # That is `lead_off`, and says nothing of the scale.
            return
        ratio = self._spread(window) / self._front["scales"][self._channel]
        is_off = not 1 / _GROSS_RATIO < ratio < _GROSS_RATIO
        if is_off and self._is_suspect:
            log.warning(
                "%r is %.2g times the size that the model learned; if the units differ, as "
                "counts and mV do, `record` a baseline from this board and train on that",
                self._channels[self._channel].name,
                ratio,
            )
        self._is_suspect = is_off and not self._is_suspect
        self._channel += not self._is_suspect

    def _spread(self, window: list[float]) -> float:
        """About the baseline's level, after the model's filters."""
        front = self._front
        level = window[0]
        values = [value - level for value in window]
        for part in design(self._rate, front["highpass"], front["lowpass"], front["notches"]):
            level *= part.level_gain
            first = second = 0.0
            for at, value in enumerate(values):
                values[at] = output = part.b0 * value + first
                first = part.b1 * value + second - part.a1 * output
                second = part.b2 * value - part.a2 * output
        level -= front["offsets"][self._channel]
        return math.hypot(*(value + level for value in values)) / math.sqrt(len(values))
