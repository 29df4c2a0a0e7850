"""The block of the states learned on the device. `engine/relearning.py` fills it."""

from phasewatch_edge.engine.blocks import Block, Floats, Longs
from phasewatch_edge.engine.state.change.profile import FEATURES, LOOKS_A_WINDOW, Usual

MAX_LEARNED_STATES = 16
# Places in Relearning.counts. `LEFT` is the steps of relearning that remain; it stops at 1.
# `RELEARN_AFTER` is the steps of alarm after which relearning is due, or 0 for never. `CURRENT` is
# the learned state that the signal is in, or -1.
LEARNED, LEFT, ROWS, RELEARN_AFTER, CURRENT = range(5)
_MOST_ROWS = 128


class Relearning(Block):
    counts: Longs
    lows: Floats  # The bands of each feature, state after state.
    highs: Floats
    allowances: Floats  # The extra slack of each chart and limit, state after state.
    last_seen: Floats  # The step at which each state was last recognised.
    granted: Floats  # The allowances now in force.
    window: int
    period: int  # Steps between measurements of the profile.
    # For the relearning under way: rows of features, and each chart's evidence.
    length: int
    row_period: int
    rows: Floats
    totals: Floats
    tallies: Floats
    peaks: Floats
    since_switch: int = 1 << 60  # Steps since the signal entered or left a known state.


def new_relearning(usual: Usual, channels: int, charts: int) -> Relearning:
    window, features = usual.bands[0].span, channels * FEATURES
    period = window // LOOKS_A_WINDOW
    return Relearning(
        counts=Longs([0, 0, 0, 0, -1]),
        lows=Floats.full(MAX_LEARNED_STATES * features),
        highs=Floats.full(MAX_LEARNED_STATES * features),
        allowances=Floats.full(MAX_LEARNED_STATES * charts),
        last_seen=Floats.full(MAX_LEARNED_STATES),
        granted=Floats.full(charts),
        window=window,
        period=period,
        length=usual.relearn_steps,
        row_period=max(period, usual.relearn_steps // _MOST_ROWS + 1),
        rows=Floats.full(_MOST_ROWS * features),
        totals=Floats.full(charts),
        tallies=Floats.full(charts),
        peaks=Floats.full(charts),
    )
