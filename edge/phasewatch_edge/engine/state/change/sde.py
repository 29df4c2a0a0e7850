"""The latent stochastic system's blocks."""

import math

from phasewatch_edge.engine.blocks import Block, Constant, Floats, Ints, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.embedding import Embedding, load_embedding
from phasewatch_edge.engine.state.signal.front_end import band_pass

STATISTICS = ("distance", "action", "entropy", "transition", "latent")
MAX_BANDS = 8
MAX_BLOCK = 1_000_000
MAX_SPAN = 16
MAX_LANDMARKS = 1024
MAX_LATENT = 3
MAX_DEGREE = 5
MAX_WINDOW = 1024
LARGEST_VALUE = 1e12
# A channel with less than this share of its usual power in every band has gone flat.
SILENCE = 1e-4


class Band(Block):
    """A band-pass filter one octave wide, run on every channel."""

    gain: float
    a1: float
    a2: float
    first: Floats
    second: Floats


class Muscle(Block):
    """A band that holds only muscle. Its excess power, times `leaks`, is taken off the others."""

    floors: Floats  # Each channel's usual power in it.
    leaks: Floats
    most: float  # The excess counts up to so many times that.


class Inputs(Block):
    """Turns each block of frames into a point: channel after channel, `width` axes to each."""

    bands: list[Band]  # With none, the point holds means. That of muscle comes last.
    muscles: list[Muscle]  # One, or none.
    floors: Floats
    embedding: Embedding
    totals: Floats  # For each of the last `span` blocks, a sum for each band of each channel.
    counts: Ints  # For each of those blocks, the frames that each channel had.
    point: Floats
    velocity: Floats
    width: int
    block: int
    span: int
    slot: int = 0
    filled: int = 0
    blocks: int = 0


class Map(Block):
    landmarks: Constant[Singles]
    coordinates: Constant[Singles]  # Landmark after landmark.
    centre: Floats
    exponents: Floats
    epsilon: float
    direction: float
    latent: Floats


class Equation(Block):
    """Polynomials for the drift and the log variance of one step, axis after axis."""

    powers: Ints  # Term after term, the power of each axis.
    drift: Floats
    noise: Floats
    least_noise: Floats
    most_noise: Floats
    previous: Floats


class Recent(Block):
    """A ring of the latest values."""

    values: Floats
    place: int = 0


class Entropy(Block):
    history: Floats  # A ring of latent points.
    runs: Ints  # For each lag, for how many steps the path has matched itself that far back.
    short_matches: Recent
    long_matches: Recent
    short: int
    long: int
    tolerance: float
    place: int = 0


class State(Block):
    inputs: Inputs
    map: Map
    equation: Equation
    entropy: Entropy
    actions: Recent
    absences: Recent
    home_low: Floats  # The paper's region A.
    home_high: Floats
    has_data: int = 1


def load(fields: Fields, channels: int) -> State:
    inputs = _load_inputs(fields, channels)
    dimension = fields.integer("dimension", 1, MAX_LATENT)
    window = fields.integer("window", 2, MAX_WINDOW)
    recent = fields.integer("recent", 1, MAX_WINDOW)
    short = fields.integer("match_length", 1, MAX_WINDOW)
    return State(
        inputs=inputs,
        map=_load_map(fields, len(inputs.point), dimension),
        equation=_load_equation(fields, dimension),
        entropy=Entropy(
            history=Floats.full(window * dimension, math.nan),
            runs=Ints.full(window),
            short_matches=_recent(window),
            long_matches=_recent(window),
            short=short,
            long=short + fields.integer("match_extension", 1, MAX_WINDOW),
            tolerance=fields.number("tolerance", 0),
        ),
        actions=_recent(recent),
        absences=_recent(recent),
        home_low=_floats(fields, "home_low", dimension),
        home_high=_floats(fields, "home_high", dimension),
    )


def memory(state: State, statistic: str) -> int:
    inputs = state.inputs
    return inputs.block * (inputs.span + inputs.embedding.span + len(state.actions.values) + 1)


def _load_inputs(fields: Fields, channels: int) -> Inputs:
    centres = fields.numbers("bands", 1e-6, 0.49, least=0, most=MAX_BANDS)
    embedding = load_embedding(fields)
    if len(embedding.lags) > 1 and (centres or channels > 1):
        fields.fail("lags", "are for the means of one channel only")
    span, width = fields.integer("span", 1, MAX_SPAN), len(centres) or len(embedding.lags)
    muscles = [fields.map("muscle")] if fields.has("muscle") else []
    if muscles and not centres:
        fields.fail("muscle", "is for amplitudes only")
    filtered = centres + [one.number("band", 1e-6, 0.49) for one in muscles]
    return Inputs(
        bands=[
            Band(gain=gain, a1=a1, a2=a2, first=Floats.full(channels), second=Floats.full(channels))
            for gain, a1, a2 in map(band_pass, filtered)
        ],
        muscles=[
            Muscle(
                floors=one.floats("floors", 0, LARGEST_VALUE, channels),
                leaks=one.floats("leaks", 0, LARGEST_VALUE, len(centres)),
                most=one.number("most", 0, LARGEST_VALUE),
            )
            for one in muscles
        ],
        floors=fields.floats("floors", 1 / LARGEST_VALUE, LARGEST_VALUE, channels * len(centres)),
        embedding=embedding,
        totals=Floats.full(span * channels * max(len(filtered), 1)),
        counts=Ints.full(span * channels),
        point=Floats.full(channels * width, math.nan),
        velocity=Floats.full(channels * width),
        width=width,
        block=fields.integer("block", 1, MAX_BLOCK),
        span=span,
    )


def _load_map(fields: Fields, axes: int, dimension: int) -> Map:
    landmarks = fields.singles("landmarks", -LARGEST_VALUE, LARGEST_VALUE)
    count, left_over = divmod(len(landmarks), axes)
    if left_over or not 1 <= count <= MAX_LANDMARKS:
        fields.fail("landmarks", f"must hold 1 to {MAX_LANDMARKS} points of {axes} values")
    return Map(
        landmarks=landmarks,
        coordinates=fields.singles("coordinates", -LARGEST_VALUE, LARGEST_VALUE, count * dimension),
        centre=_floats(fields, "centre", dimension),
        exponents=Floats.full(count),
        epsilon=fields.number("epsilon", 1 / LARGEST_VALUE, LARGEST_VALUE),
        direction=fields.number("direction", 0, LARGEST_VALUE),
        latent=Floats.full(dimension),
    )


def _load_equation(fields: Fields, dimension: int) -> Equation:
    powers = fields.ints("powers", 0, MAX_DEGREE)
    most = math.comb(MAX_DEGREE + dimension, dimension)
    if len(powers) % dimension or not 1 <= len(powers) // dimension <= most:
        fields.fail("powers", f"must hold 1 to {most} terms of {dimension} values")
    return Equation(
        powers=powers,
        drift=_floats(fields, "drift", len(powers)),
        noise=_floats(fields, "noise", len(powers)),
        least_noise=fields.floats("least_noise", -100, 100, dimension),
        most_noise=fields.floats("most_noise", -100, 100, dimension),
        previous=Floats.full(dimension, math.nan),
    )


def _floats(fields: Fields, name: str, count: int) -> Floats:
    return fields.floats(name, -LARGEST_VALUE, LARGEST_VALUE, count)


def _recent(count: int) -> Recent:
    return Recent(values=Floats.full(count))
