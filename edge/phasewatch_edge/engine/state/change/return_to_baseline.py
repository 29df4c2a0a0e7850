"""The block that detects a return to baseline, long before a slow chart would fall."""

from phasewatch_edge.engine.blocks import Block, Constant, Floats
from phasewatch_edge.engine.state.change.profile import LOOKS_A_WINDOW, Usual


class ReturnToBaseline(Block):
    lows: Constant[Floats]  # The baseline's bands, or none if the model has no profile.
    highs: Constant[Floats]
    window: int
    period: int
    away: int = 0  # Checks in a row that found the signal far outside them, in this alarm.
    back: int = 0
    since: int = 1 << 60  # Steps since it last returned.


def new_return_to_baseline(usual: Usual) -> ReturnToBaseline:
    bands = usual.bands[0]
    return ReturnToBaseline(
        lows=Floats(bands.lows if usual.is_fitted else ()),
        highs=Floats(bands.highs if usual.is_fitted else ()),
        window=bands.span,
        period=bands.span // LOOKS_A_WINDOW,
    )
