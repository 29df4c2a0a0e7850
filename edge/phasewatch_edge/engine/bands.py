"""Finds the normal range of each feature of a profile, from a baseline or from relearning."""

import math
from collections.abc import Sequence

from phasewatch_edge.engine.state.change.profile import FEATURES, LEVEL, SIZE, Bands

_STRAY_SHARE = 0.05
# A band extends past the observed range by the lesser of _MOVES typical moves between windows and
# _WIDTHS of its width. The first is robust to a trend, and the second to a steady swing.
_MOVES, _WIDTHS = 2.5, 0.7
# A further margin for each feature: a share of the size for the level, absolute for the logs.
_MARGINS = (0.5, 0.15, 0.12, 0.12, 0.08)


def bands_of(rows: Sequence[Sequence[float]], span: int, apart: int) -> Bands:
    """From rows of features in time order. Rows that are `apart` apart share no frame."""
    lows, highs, middles = [], [], []
    for column in zip(*rows, strict=True):
        known = [value for value in column if not math.isnan(value)]
        moves = sorted(abs(a - b) for a, b in zip(known, known[apart:], strict=False)) or [0.0]
        known = sorted(known) or [0.0]
        stray = int(_STRAY_SHARE * len(known))
        low, high = known[stray], known[-1 - stray]
        reach = min(_MOVES * moves[len(moves) // 2], _WIDTHS * (high - low))
        lows.append(low - reach)
        highs.append(high + reach)
        middles.append(known[len(known) // 2])
    for place in range(len(lows)):
        feature = place % FEATURES
        margin = _MARGINS[feature] * (math.exp(middles[place + SIZE]) if feature == LEVEL else 1.0)
        lows[place] -= margin
        highs[place] += margin
    return Bands(span, lows, highs)
