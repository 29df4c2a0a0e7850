"""The block of a limit, which judges how far a statistic has moved, over each span of time."""

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Ints
from phasewatch_edge.engine.fields import LARGEST, Fields

MAX_SPANS = 12
LONGEST_SPAN = 1 << 30


class Limit(Block):
    """Running means of a statistic's excess over `usual`, the shortest first."""

    statistic: int
    sign: float
    memory: int  # The steps for which a frame still moves the statistic.
    usual: float
    spans: Constant[Ints]  # How many values each mean remembers.
    sizes: Constant[Floats]  # The limit of each mean.
    glitch_size: float  # Outliers up to this size are ignored, for `glitch_steps` in a row.
    glitch_steps: int
    means: Floats
    passed: int = -1  # The shortest span that is over its limit, if any is.
    outliers: int = 0  # Values in a row that passed the first limit.
    leading: int = 0  # The span that gave the severity.
    severity: float = 0.0


def load_limit(fields: Fields, statistic: int, sign: float, memory: int) -> Limit:
    spans = fields.integers("spans", 1, LONGEST_SPAN, most=MAX_SPANS)
    sizes = fields.numbers("sizes", 1e-12, LARGEST, least=len(spans), most=len(spans))
    glitch = fields.map("glitch") if fields.has("glitch") else None
    return Limit(
        statistic=statistic,
        sign=sign,
        memory=memory,
        usual=fields.number("usual"),
        spans=Ints(spans),
        sizes=Floats(sizes),
        glitch_size=glitch.number("size", 0) if glitch else 0.0,
        glitch_steps=glitch.integer("steps", 0, LONGEST_SPAN) if glitch else 0,
        means=Floats.full(len(spans)),
    )
