"""Tells when no samples at all could raise an alarm soon, so that a device may sleep longer."""

from phasewatch_edge.engine.kernels.heart.arrest import PULSELESS_SOONER
from phasewatch_edge.engine.kernels.heart.fibrillation import STRONGEST_ODDS
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.charts import Change
from phasewatch_edge.engine.state.heart.lead import TICK_SECONDS
from phasewatch_edge.engine.state.heart.rhythm import Rhythm
from phasewatch_edge.engine.state.pipeline import CALM_SECONDS, CONDITION_WORD, Pipeline


@kernel
def is_calm(pipeline: Pipeline) -> bool:
    """Whether all conditions are off, and must stay off for `CALM_SECONDS` of signal."""
    samples = CALM_SECONDS * pipeline.rate + 1
    calm = pipeline.counts[CONDITION_WORD] == 0.0
    for channel in range(len(pipeline.gaps)):
        calm &= pipeline.vital[channel] == 0 or _is_lasting(pipeline, channel, samples)
    for index in range(len(pipeline.rhythms)):
        calm &= _is_rhythm_calm(pipeline, pipeline.rhythms[index], samples)
    return calm and _is_change_calm(pipeline.change, samples / pipeline.change.front.stride + 1)


@kernel
def _is_lasting(pipeline: Pipeline, channel: int, samples: float) -> bool:
    """Whether a channel can be neither missing nor stuck within so many samples."""
    lasting = pipeline.gaps[channel] + samples < pipeline.patience
    if channel < len(pipeline.quality.checks):
        check = pipeline.quality.checks[channel]
        lasting &= check.repeats + samples < check.patience and pipeline.quality.stuck[channel] == 0
    return lasting


@kernel
def _is_rhythm_calm(pipeline: Pipeline, rhythm: Rhythm, samples: float) -> bool:
    """At most two ticks fall in the time ahead, and one judgement of fibrillation on each lead."""
    rules, classifier, ahead = rhythm.rules, rhythm.classifier, 2 * TICK_SECONDS
    calm = rules.vt + rules.bradycardia + rules.tachycardia == 0
    calm &= rules.doubt + ahead < rules.patience
    lasting = False
    for index in range(len(rhythm.leads)):
        lead = rhythm.leads[index]
        evidence = lead.fibrillation.evidence + STRONGEST_ODDS - classifier.drain
        calm &= evidence <= classifier.threshold
        calm &= lead.pause + ahead < rules.pause - PULSELESS_SOONER
        lasting |= _is_lasting(pipeline, lead.channel, samples)
    return calm and lasting


@kernel
def _is_change_calm(change: Change, steps: float) -> bool:
    calm = change.waiting == 0
    for index in range(len(change.units)):
        unit = change.units[index]
        calm &= unit.blindness + steps <= change.patience
        for place in range(len(unit.charts)):
            chart = unit.charts[place]
            calm &= chart.value + steps * min(1.0 - chart.drain, chart.rise) <= chart.threshold
    return calm
