"""The block of the linear model, which watches all channels together."""

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Ints, Singles
from phasewatch_edge.engine.fields import Fields

STATISTICS = ("level", "balance", "size", "quiet", "action")
MAX_ORDER = 32
MAX_CENTRES = 64
MAX_MEMORY = 10_000
LARGEST_VALUE = 1e9
# A miss of one step counts as ln(1 + (miss / SOFT_MISS)^2), and as LARGEST_STRAIN at most.
SOFT_MISS = 2.0
LARGEST_STRAIN = 3.0
LEAST_STRAIN = 0.002


class Levels(Block):
    """Running means, each with the spread that counts as one deviation of it."""

    means: Floats
    spreads: Floats


class Norms(Block):
    usual: Floats
    spreads: Floats


class State(Block):
    centres: Constant[Floats]  # Of each state that the baseline showed, channel after channel.
    sizes: Floats
    weights: Constant[Floats]  # Of each channel's last moves, the newest first.
    noises: Floats
    # Square matrices, which undo what the channels' levels have in common, and their misses.
    balancing: Constant[Singles]
    unmixing: Constant[Singles]
    levels: Levels
    balances: Levels
    size: Norms
    quiet: Norms
    action: Norms
    strains: Floats
    strain: float
    pace: float
    order: int
    past: Floats  # Each channel's last `order` + 1 values, the newest first.
    runs: Ints  # How many of those have been filled.
    offsets: Floats  # From the nearest centre, in sizes.
    misses: Floats
    shares: Floats  # Each channel's highest statistic.
    starved: int = 0  # Steps since any channel was predicted.


def load(fields: Fields, channels: int) -> State:
    order = fields.integer("order", 0, MAX_ORDER)
    centres = fields.floats("centres", -LARGEST_VALUE, LARGEST_VALUE)
    if len(centres) % channels or not 1 <= len(centres) // channels <= MAX_CENTRES:
        fields.fail("centres", f"must hold 1 to {MAX_CENTRES} points of {channels} values")
    size, action = _norms(fields, "size", channels), _norms(fields, "action", 1)
    return State(
        centres=centres,
        sizes=_positive(fields, "sizes", channels),
        weights=fields.floats("weights", -LARGEST_VALUE, LARGEST_VALUE, channels * order),
        noises=_positive(fields, "noises", channels),
        balancing=fields.singles("balancing", -LARGEST_VALUE, LARGEST_VALUE, channels**2),
        unmixing=fields.singles("unmixing", -LARGEST_VALUE, LARGEST_VALUE, channels**2),
        levels=_levels(fields, "level", channels),
        balances=_levels(fields, "balance", channels),
        size=size,
        quiet=_norms(fields, "quiet", channels),
        action=action,
        strains=Floats(max(usual, 0.0) for usual in size.usual),
        strain=action.usual[0],
        pace=1 / fields.integer("memory", 1, MAX_MEMORY),
        order=order,
        past=Floats.full(channels * (order + 1)),
        runs=Ints.full(channels),
        offsets=Floats.full(channels),
        misses=Floats.full(channels),
        shares=Floats.full(channels),
    )


def memory(state: State, statistic: str) -> int:
    return state.order + round(3 / state.pace)


def _positive(fields: Fields, name: str, count: int) -> Floats:
    return fields.floats(name, 1 / LARGEST_VALUE, LARGEST_VALUE, count)


def _levels(fields: Fields, name: str, count: int) -> Levels:
    return Levels(means=Floats.full(count), spreads=_positive(fields, f"{name}_spreads", count))


def _norms(fields: Fields, name: str, count: int) -> Norms:
    return Norms(
        usual=fields.floats(f"{name}_usual", -LARGEST_VALUE, LARGEST_VALUE, count),
        spreads=_positive(fields, f"{name}_spreads", count),
    )
