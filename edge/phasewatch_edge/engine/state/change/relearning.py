"""The block of the states learned on the device. `engine/relearning.py` fills it."""

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.state.change.profile import FEATURES, LOOKS_A_WINDOW, Usual

MAX_LEARNED_STATES = 16
# Places in Lessons.counts. `LEFT` is the steps that a lesson has yet to take; it stops at 1.
# `PATIENCE` is the steps of alarm after which a lesson is due, or 0 for never.
LEARNED, LEFT, ROWS, RELEARN_AFTER, CURRENT = range(5)
_MOST_ROWS = 128


class Relearning(Block):
    counts: Floats
    lows: Floats  # Of each gauge, lesson after lesson.
    highs: Floats
    allowances: Floats  # What each chart drains besides, lesson after lesson.
    last_seen: Floats  # The step at which each lesson was last recognised.
    granted: Floats  # The allowances now in force.
    window: int
    period: int  # Steps between looks at the profile.
    # Of the lesson under way: rows of gauges, and each chart's evidence.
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
        counts=Floats([0, 0, 0, 0, -1]),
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
