"""Five features a channel that describe level, size and pattern, whatever detectors watch it.

They say how a signal has changed, and they recognise a state that was learned on the device.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import LARGEST, Fields

# The mean; the log of the deviation; the logs of the moves over one step and over `STRIDE` steps,
# against that deviation; and how even the moves are.
FEATURES = 5
LEVEL, SIZE, FINE, COARSE, EVENNESS = range(FEATURES)
STRIDE = 4
SHORTEST_WINDOW, LONGEST_SPAN = 24, 512
SHORTEST_RELEARNING, LONGEST_RELEARNING = 240, 1 << 40
RELEARN_SECONDS = 60.0
_WINDOWS_IN_RELEARNING = 30
LOOKS_A_WINDOW = 4
_MOST_SPANS = 8


class Profile(Block):
    history: Floats  # A ring for each channel, whose length is a power of two.
    features: Floats  # Channel after channel, as last measured. NaN where too much is missing.
    length: int
    seen: int = 0


@dataclass(frozen=True)
class Bands:
    """The normal range of each feature over `span` steps. An unknown one has no bounds."""

    span: int
    lows: Sequence[float]
    highs: Sequence[float]

    def is_known(self, place: int) -> bool:
        return self.highs[place] < LARGEST

    def excesses(self, features: Sequence[float]) -> list[float]:
        """How far each lies from the middle of its band: 1 at the top, -1 at the bottom."""
        return [
            0.0 if math.isnan(feature) else (2 * feature - low - high) / max(high - low, 1e-9)
            for feature, low, high in zip(features, self.lows, self.highs, strict=True)
        ]


@dataclass(frozen=True)
class Usual:
    """The length of relearning, and the baseline's bands, those for relearning's window first."""

    relearn_steps: int
    bands: tuple[Bands, ...]
    is_fitted: bool = True


def window_of(relearn_steps: int) -> int:
    return min(max(relearn_steps // _WINDOWS_IN_RELEARNING, SHORTEST_WINDOW), LONGEST_SPAN)


def load_usual(fields: Fields, channels: int, rate: float) -> Usual:
    if not fields.has("profile"):
        # The front end gives the baseline a mean of 0 and a deviation of 1. No more is known.
        relearn_steps = max(round(RELEARN_SECONDS * rate), SHORTEST_RELEARNING)
        highs = [1.5, 0.7, LARGEST, LARGEST, LARGEST] * channels
        assumed = Bands(window_of(relearn_steps), [-high for high in highs], highs)
        return Usual(relearn_steps, (assumed,), False)
    fields, count = fields.map("profile"), channels * FEATURES
    bands = tuple(
        Bands(
            entry.integer("span", STRIDE, LONGEST_SPAN),
            entry.floats("lows", -LARGEST, LARGEST, count),
            entry.floats("highs", -LARGEST, LARGEST, count),
        )
        for entry in fields.maps("bands", most=_MOST_SPANS)
    )
    return Usual(fields.integer("lesson", 2 * bands[0].span, LONGEST_RELEARNING), bands)


def new_profile(channels: int, longest_span: int) -> Profile:
    length = 1 << (longest_span + STRIDE - 1).bit_length()
    return Profile(
        history=Floats.full(channels * length, math.nan),
        features=Floats.full(channels * FEATURES, math.nan),
        length=length,
    )
