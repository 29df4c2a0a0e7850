"""The block that follows a slow drift of gain and offset, so that detectors do not see it."""

from phasewatch_edge.engine.blocks import Block
from phasewatch_edge.engine.fields import Fields


class Drift(Block):
    """One channel's tracker. It learns from the mean and the peak of each period of steps.

    The corrections trail the estimates by a margin, so that they hold still on a steady signal.
    Once a drift has used up the offset's margin, only the share `closest` of it is left.
    """

    period: int
    pace: float  # The share of an error that one period corrects.
    pace_in_alarm: float
    usual_peak: float
    offset_margin: float
    gain_margin: float
    closest: float
    offset_share: float = 1.0
    steps: int = 0
    total: float = 0.0
    highest: float = -1e30
    lowest: float = 1e30
    mean: float = 0.0
    log_peak: float = 0.0
    offset: float = 0.0
    log_gain: float = 0.0
    factor: float = 1.0


def load_drift(fields: Fields) -> Drift:
    return Drift(
        period=fields.integer("period", 2, 1 << 30),
        pace=fields.number("pace", 0, 1),
        pace_in_alarm=fields.number("pace_in_alarm", 0, 1),
        usual_peak=fields.number("usual_peak", 1e-9, 1e9),
        offset_margin=fields.number("offset_margin", 0),
        gain_margin=fields.number("gain_margin", 0),
        closest=fields.number("closest", 0, 1) if fields.has("closest") else 1.0,
    )
