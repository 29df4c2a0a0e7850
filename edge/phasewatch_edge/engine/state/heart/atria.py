"""The blocks that weigh the evidence of atrial fibrillation."""

from phasewatch_edge.engine.blocks import Block, Single, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.finder import LONG_AGO
from phasewatch_edge.engine.state.heart.network import Layer, load_layers

KEPT = 16  # Earlier intervals that each new one is compared with.
MEASURES = 13
SPANS = (3, 10, 32)  # Each measure is averaged over about so many intervals.
INPUTS = MEASURES * len(SPANS) + 1
P_POINTS = 24
# What is known of a beat that is given to the kernel in place of a signal.
GIVEN_NORMAL, GIVEN_VENTRICULAR, GIVEN_UNSURE = range(3)


class PWave(Block):
    """The slope of one lead before its normal beats."""

    usual: Singles
    newest: Singles
    coherence: Single = 0.0  # How well the last few correlated with the usual.


class Atria(Block):
    layers: list[Layer]
    onset: Single  # The evidence that raises `af`, and that which clears it.
    end: Single
    intervals: Singles  # Logarithms of those between normal beats, the newest first.
    measures: Singles
    inputs: Singles
    count: int = 0
    taken_at: int = -LONG_AGO
    evidence: Single = 0.0  # Against the present verdict.
    af: int = 0


def new_p_wave() -> PWave:
    return PWave(usual=Singles.full(P_POINTS), newest=Singles.full(P_POINTS))


def load_atria(fields: Fields) -> Atria:
    return Atria(
        layers=load_layers(fields, "layers", INPUTS),
        onset=fields.number("onset", 1, 1e4),
        end=fields.number("end", 1, 1e4),
        intervals=Singles.full(KEPT + 2),
        measures=Singles.full(MEASURES),
        inputs=Singles.full(INPUTS),
    )
