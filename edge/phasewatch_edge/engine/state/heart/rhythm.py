"""The blocks that hold the ECG leads and pulse channels, the beats, and the rhythm alarms."""

import math
from collections.abc import Sequence

from phasewatch_edge.channels import MOST_LEADS, MOST_PULSES, Channel, is_ecg, is_pulse
from phasewatch_edge.engine.blocks import Block, Single, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.atria import Atria, load_atria
from phasewatch_edge.engine.state.heart.beats import Beats, new_beats
from phasewatch_edge.engine.state.heart.fibrillation import Classifier, load_classifier
from phasewatch_edge.engine.state.heart.finder import INPUTS, LONG_AGO, RATE
from phasewatch_edge.engine.state.heart.lead import Lead, load_lead
from phasewatch_edge.engine.state.heart.network import Layer, load_layers
from phasewatch_edge.engine.state.heart.pulse import Pulse, new_pulse
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import FASTEST_HEART, HeartRateLimits, check_heart_rate_limits

LOWEST_RATE = 60.0
# Places in Rhythm.readings.
READINGS = ("vf_score", "heart_rate")
VF_SCORE, HEART_RATE = range(len(READINGS))
# The ticks for which `vt` or a rate alarm must hold before it is raised.
CONFIRM_TICKS = 3


class Rules(Block):
    """Settings, then which conditions hold. A more urgent one may hide a lesser one that holds."""

    lowest_rate: Single
    highest_rate: Single
    pause: Single  # Seconds, as is the next.
    unreadable_timeout: Single
    vf: int = 0
    asystole: int = 0
    rate_is_from_pulse: int = 0
    # These three count the ticks for which they have held.
    vt: Single = 0.0
    bradycardia: int = 0
    tachycardia: int = 0
    arrest_at: int = 0  # When `vf` or `asystole` was last decided.


class Run(Block):
    """The limits of `vt`, and the present run of fast beats. Times are in frames."""

    fewest_beats: int
    longest_interval: Single
    evidence: Single = 0.0
    beats: int = 0
    start: int = 0
    has_old_shape: int = 0  # Whether its first beat was like the one before.
    beats_at_alarm: int = 0  # The beat count when a run last met the criteria.


class Rhythm(Block):
    period: Single  # Of the source.
    leads: list[Lead]
    pulses: list[Pulse]
    classifier: Classifier
    layers: list[Layer]
    beats: Beats
    rules: Rules
    run: Run
    atria: list[Atria]  # One, or none.
    readings: Singles
    alarms: int = 0  # Their bits of the condition word.
    now: int = 0  # In the finders' frames.
    clearest: int = 0  # A place in `leads`.
    proposed_at: int = -LONG_AGO  # The time of a beat that awaits the other leads' votes.


def load_rhythm(
    fields: Fields,
    own: Sequence[Channel],
    auxiliary: Sequence[Channel],
    source_rate: float,
    limits: HeartRateLimits | None,
) -> Rhythm:
    """`own` are the model's channels, and `auxiliary` those that follow them in a sample."""
    if source_rate < LOWEST_RATE:
        raise InputError(
            f"rhythm alarms need at least {LOWEST_RATE:g} Hz, not {source_rate:g}; check --rate"
        )
    first = fields.integer("channel", 0, len(own) - 1)
    others = [(at, one) for at, one in enumerate([*own, *auxiliary]) if at != first]
    pulses = [at for at, one in others if is_pulse(one)]
    leads = [at for at, one in others if at not in pulses and (at >= len(own) or is_ecg(one))]
    beats, decision = fields.map("beats"), fields.map("decision")
    fronts = fields.map("front_end"), beats.map("front_end")
    usual = decision.number("lowest_rate"), decision.number("highest_rate")
    lowest, highest = check_heart_rate_limits(usual if limits is None else limits)
    return Rhythm(
        period=1 / source_rate,
        leads=[load_lead(at, *fronts, source_rate) for at in [first, *leads][:MOST_LEADS]],
        pulses=[new_pulse(at, source_rate) for at in pulses[:MOST_PULSES]],
        classifier=load_classifier(fields.map("vf_network"), decision),
        layers=load_layers(beats, "layers", INPUTS),
        beats=new_beats(),
        rules=Rules(
            lowest_rate=lowest,
            highest_rate=highest,
            pause=decision.number("pause_seconds", 2, 60),
            unreadable_timeout=decision.number("unreadable_seconds", 1, 600),
        ),
        run=Run(
            fewest_beats=decision.integer("vt_beats", 3, 16),
            longest_interval=60 * RATE / decision.number("vt_rate", 60, FASTEST_HEART),
        ),
        atria=[load_atria(fields.map("af"))] if fields.has("af") else [],
        readings=Singles([0.0, math.nan]),
    )
