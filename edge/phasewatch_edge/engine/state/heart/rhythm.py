"""The blocks behind `vf`, `asystole` and the heart rate."""

import math

from phasewatch_edge.engine.blocks import Block, Floats, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.beats import INTERVALS, Beats
from phasewatch_edge.engine.state.heart.waveform import (
    HOPS_A_WINDOW,
    INPUTS,
    RATE,
    Waveform,
    new_waveform,
)
from phasewatch_edge.engine.state.signal.front_end import FrontEnd, load_front_end, working_rate
from phasewatch_edge.errors import InputError

LOWEST_RATE = 60.0
# Places in Rhythm.readings.
READINGS = ("vf_score", "heart_rate", "vf_odds", "beat_odds")
VF_SCORE, HEART_RATE, VF_ODDS, BEAT_ODDS = range(len(READINGS))
UNIT_GROUP = 16  # Hidden units are computed this many at a time.
PEAK_HOPS = 2 * HOPS_A_WINDOW
_MOST_UNITS = 256
_LARGEST_WEIGHT = 1e6


class Network(Block):
    """One layer of rectified units, whose weighted sum is the logarithm of the odds."""

    weights: Singles  # By group of units, then by input, then by unit.
    biases: Singles
    outputs: Singles
    bias: float


class Verdict(Block):
    """The rules that turn the networks' odds into conditions. Times are in seconds."""

    vf_drain: float
    vf_threshold: float
    vf_ceiling: float
    pause: float
    beat_share: float
    beat_veto: float
    patience: float
    peaks: Floats  # A ring of each hop's highest envelope.
    hops: int = 0
    evidence: float = 0.0
    beat_height: float = 0.0  # 0 until beats have been recognised.
    silence: float = 0.0  # Since the envelope last reached `beat_share` of that height.
    unbroken: float = 0.0  # Since the last gap that could have hidden a beat.
    # For how long the odds of beats have been below even, above even, and above the veto.
    beatless: float = 0.0
    beating: float = 0.0
    sure: float = 0.0
    # The unfiltered signal: now, its extremes in this hop, and its usual level and swing.
    level: float = 0.0
    lowest: float = math.inf
    highest: float = -math.inf
    rest: float = 0.0
    usual_swing: float = 0.0
    away: float = 0.0  # For how long it has been far from those.
    doubt: float = 0.0  # Grows while nothing is recognised, up to `patience`.
    armed: int = 0  # Whether a full pause would be asystole, by the last judgement.
    vf: int = 0
    asystole: int = 0
    unreadable: int = 0


class Rhythm(Block):
    channel: int
    period: float  # Of the source.
    front: FrontEnd
    waveform: Waveform
    beats: Beats
    vf_network: Network
    beat_network: Network
    verdict: Verdict
    readings: Floats
    held: Floats  # The newest valid value, which stands in for missing ones.
    resolution: float = math.inf
    gap: float = math.inf  # Seconds, as is `flat`.
    flat: float = 0.0
    bridged: float = 0.0  # The share of recent frames that stood in for a gap.


def load_rhythm(fields: Fields, channels: int, source_rate: float) -> Rhythm:
    if source_rate < LOWEST_RATE:
        raise InputError(
            f"rhythm alarms need at least {LOWEST_RATE:g} Hz, not {source_rate:g}; check --rate"
        )
    front = fields.map("front_end")
    if working_rate(front) != RATE:
        front.fail("rate", f"must be {RATE:g}")
    return Rhythm(
        channel=fields.integer("channel", 0, channels - 1),
        period=1 / source_rate,
        front=load_front_end(front, 1, source_rate),
        waveform=new_waveform(),
        beats=Beats(intervals=Floats.full(INTERVALS)),
        vf_network=_load_network(fields.map("vf_network")),
        beat_network=_load_network(fields.map("beat_network")),
        verdict=_load_verdict(fields.map("decision")),
        readings=Floats([0.0, math.nan, math.nan, math.nan]),
        held=Floats.full(1, math.nan),
    )


def _load_network(fields: Fields) -> Network:
    limits = -_LARGEST_WEIGHT, _LARGEST_WEIGHT
    biases = fields.singles("biases", *limits)
    units = len(biases)
    if not 0 < units <= _MOST_UNITS or units % UNIT_GROUP:
        fields.fail("biases", f"must hold a multiple of {UNIT_GROUP} values, up to {_MOST_UNITS}")
    by_input = fields.singles("weights", *limits, INPUTS * units)
    weights = Singles()
    for group in range(0, units, UNIT_GROUP):
        for start in range(group, len(by_input), units):
            weights.extend(by_input[start : start + UNIT_GROUP])
    return Network(
        weights=weights,
        biases=biases,
        outputs=fields.singles("outputs", *limits, units),
        bias=fields.number("bias", *limits),
    )


def _load_verdict(fields: Fields) -> Verdict:
    threshold = fields.number("vf_threshold", 1e-3, 1e3)
    ceiling = fields.number("vf_ceiling", threshold, 1e4)
    if ceiling == threshold:
        fields.fail("vf_ceiling", "must be above the threshold")
    return Verdict(
        vf_drain=fields.number("vf_drain", -3, 3),
        vf_threshold=threshold,
        vf_ceiling=ceiling,
        pause=fields.number("pause_seconds", 2, 60),
        beat_share=fields.number("beat_share", 0.01, 1),
        beat_veto=fields.number("beat_veto", -100, 100),
        patience=fields.number("unreadable_seconds", 1, 600),
        peaks=Floats.full(PEAK_HOPS),
    )
