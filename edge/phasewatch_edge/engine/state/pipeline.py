"""The root block, which holds all that the kernel does for one model and one source."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from phasewatch_edge.channels import Channel, Signal
from phasewatch_edge.engine.blocks import Block, Floats, Ints, Longs
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change.detection import Change, load_change
from phasewatch_edge.engine.state.change.profile import Usual, load_usual
from phasewatch_edge.engine.state.heart.rhythm import Rhythm, load_rhythm
from phasewatch_edge.engine.state.signal.front_end import load_front_end, working_rate
from phasewatch_edge.engine.state.signal.quality import Quality, load_quality
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import RHYTHM_CONDITIONS
from phasewatch_edge.limits import (
    MAX_CHANNELS,
    MAX_RATE,
    MIN_RATE,
    HeartRateLimits,
    check_rate,
    timeout_samples,
)

# Bit n of the kernel's condition word is condition n. Alarms of one sample come in this order.
KERNEL_CONDITIONS = (*RHYTHM_CONDITIONS, "changed", "lead_off", "no_data", "af")
VF, ASYSTOLE, VT, BRADYCARDIA, TACHYCARDIA, CHANGED, LEAD_OFF, NO_DATA, AF = (
    1 << bit for bit in range(len(KERNEL_CONDITIONS))
)
# Two more bits ask for relearning to begin and to end. A third flips when `changed` is renewed.
RELEARN_DUE, RELEARN_OVER, RENEWED = (AF << bit for bit in (1, 2, 3))
# Places in Pipeline.counts.
SAMPLES, MISSING, TRACE_LENGTH, CONDITION_WORD = range(4)
# The kernel's modes. MEASURE takes no samples, and computes the profile over `count` steps.
PREPARE, MEASURE, MONITOR = range(3)
# These also fill a trace, as kernels/tracing.py describes.
TRACE_CHANGE, TRACE_RHYTHM, TRACE_CANDIDATES, TRACE_BEATS = range(3, 7)
# This one takes beats in place of samples: for each, its frame and what is known of it.
TRACE_ATRIA = 7


class Pipeline(Block):
    change: Change
    quality: Quality
    rhythms: list[Rhythm]  # One, or none.
    sample: Floats
    gaps: Ints  # Each channel's run of missing samples, counted up to `gap_timeout`.
    # Whether losing a channel is an alarm by itself. ECG leads and pulses back each other up.
    required: Ints
    gap_timeout: int
    rate: float
    counts: Longs


class Plan(NamedTuple):
    signal: Signal
    pipeline: Pipeline
    usual: Usual


def load_plan(
    fields: Fields,
    source_rate: float | None,
    auxiliary: Sequence[Channel] = (),
    limits: HeartRateLimits | None = None,
    af: bool = True,
) -> Plan:
    has_rhythm = fields.has("rhythm")
    signal = _load_signal(fields.map("signal"), has_rhythm, bool(fields.raw("detectors")))
    rate = signal.rate if source_rate is None else check_rate(source_rate)
    own, width = len(signal.channels), len(signal.channels) + len(auxiliary)
    if limits is not None and not has_rhythm:
        raise InputError("this model has no heart rate to limit; train it with --preset ecg")
    rhythms = []
    if has_rhythm:
        rhythms.append(load_rhythm(fields.map("rhythm"), signal.channels, auxiliary, rate, limits))
        rhythms[0].atria = rhythms[0].atria if af else []
        signal = replace(signal, has_af=bool(rhythms[0].atria))
    front = fields.map("front_end")
    usual = load_usual(fields, own, working_rate(front))
    change = load_change(fields, load_front_end(front, own, rate), working_rate(front), usual)
    spare = {lead.channel for rhythm in rhythms for lead in rhythm.leads}
    spare |= {pulse.channel for rhythm in rhythms for pulse in rhythm.pulses}
    spare -= {channel for unit in change.units for channel in unit.channels}
    pipeline = Pipeline(
        change=change,
        quality=load_quality(fields, own, len(auxiliary), rate),
        rhythms=rhythms,
        sample=Floats.full(width),
        gaps=Ints.full(width),
        required=Ints(channel < own and channel not in spare for channel in range(width)),
        gap_timeout=timeout_samples(rate),
        counts=Longs.full(4),
        rate=rate,
    )
    training = fields.raw("training")
    if not isinstance(training, dict) or not _is_plain(training, depth=6):
        fields.fail("training", "must be a map of text, finite numbers, lists and maps")
    fields.finish()
    return Plan(signal, pipeline, usual)


def _load_signal(fields: Fields, has_rhythm: bool, has_detectors: bool) -> Signal:
    entries = fields.maps("channels", most=MAX_CHANNELS)
    width = fields.integer("width", len(entries), 1 << 16)
    return Signal(
        rate=fields.number("rate", MIN_RATE, MAX_RATE),
        channels=tuple(Channel(entry.text("name"), entry.text("unit")) for entry in entries),
        columns=tuple(entry.integer("column", 0, width - 1) for entry in entries),
        width=width,
        any_ecg=has_rhythm and not has_detectors,
        has_rhythm=has_rhythm,
        hold=fields.number("hold", 1 / MAX_RATE, 1 / MIN_RATE) if fields.has("hold") else None,
    )


def _is_plain(value: Any, depth: int) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) for key in value) and _is_plain([*value.values()], depth)
    if isinstance(value, list):
        return depth > 0 and all(_is_plain(item, depth - 1) for item in value)
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or isinstance(value, str | int)
