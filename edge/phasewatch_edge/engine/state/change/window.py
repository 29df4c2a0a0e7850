"""The blocks that match a channel's latest stretches against stretches of the baseline."""

import math

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.embedding import LANES, LARGEST_COORDINATE

MAX_WINDOWS = 10
SHAPES = tuple(f"shape{number}" for number in range(MAX_WINDOWS))
STATISTICS = (*SHAPES, "level")
MAX_POINTS = 32
MAX_TEMPLATES = 8192
LONGEST_BLOCK = 1e7
SEARCHES_A_WINDOW = 8


class Window(Block):
    """The means of the latest blocks of frames. A block's length need not be whole."""

    block: float
    hop: int  # Blocks between searches.
    # Each about its own mean: the first point of all, then the second, ...
    templates: Constant[Singles]
    means: Floats  # A ring.
    query: Singles
    blocks: int = 0
    filled: float = 0.0
    known: float = 0.0
    total: float = 0.0
    distance: float = math.nan
    level: float = math.nan


class State(Block):
    windows: list[Window]
    level_window: int


def load(fields: Fields, channels: int) -> State:
    if channels != 1:
        fields.fail("windows", "can describe one channel only")
    windows = [_load_window(entry) for entry in fields.maps("windows", most=MAX_WINDOWS)]
    return State(windows=windows, level_window=fields.integer("level_window", 0, len(windows) - 1))


def memory(state: State, statistic: str) -> int:
    place = state.level_window if statistic == "level" else SHAPES.index(statistic)
    window = state.windows[min(place, len(state.windows) - 1)]
    return math.ceil(window.block * (len(window.means) + window.hop))


def _load_window(fields: Fields) -> Window:
    points = fields.integer("points", 2, MAX_POINTS)
    templates = fields.singles("templates", -LARGEST_COORDINATE, LARGEST_COORDINATE)
    if len(templates) % (points * LANES) or not 0 < len(templates) <= points * MAX_TEMPLATES:
        fields.fail("templates", f"must hold up to {MAX_TEMPLATES}, in a multiple of {LANES}")
    return Window(
        block=fields.number("block", 1, LONGEST_BLOCK),
        hop=max(points // SEARCHES_A_WINDOW, 1),
        templates=templates,
        means=Floats.full(points, math.nan),
        query=Singles.full(points),
    )
