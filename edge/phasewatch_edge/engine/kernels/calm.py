"""Tells when no samples at all could raise an alarm soon, so that a device may sleep longer."""

from phasewatch_edge.engine.kernels.heart.verdict import (
    CONFIRM_SECONDS,
    HOP_SECONDS,
    STRONGEST_ODDS,
)
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.charts import Change
from phasewatch_edge.engine.state.heart.rhythm import Verdict
from phasewatch_edge.engine.state.pipeline import CALM_SECONDS, CONDITION_WORD, Pipeline


@kernel
def is_calm(pipeline: Pipeline) -> bool:
    """Whether all conditions are off, and must stay off for `CALM_SECONDS` of signal."""
    samples = CALM_SECONDS * pipeline.rate + 1
    calm = pipeline.counts[CONDITION_WORD] == 0.0
    for channel in range(len(pipeline.gaps)):
        calm &= pipeline.gaps[channel] + samples < pipeline.patience
    for channel in range(len(pipeline.quality.checks)):
        check = pipeline.quality.checks[channel]
        calm &= check.repeats + samples < check.patience
    for index in range(len(pipeline.rhythms)):
        calm &= _is_rhythm_calm(pipeline.rhythms[index].verdict)
    return calm and _is_change_calm(pipeline.change, samples / pipeline.change.front.stride + 1)


@kernel
def _is_rhythm_calm(verdict: Verdict) -> bool:
    """At most one judgement falls in the time ahead."""
    return (
        verdict.evidence + STRONGEST_ODDS - verdict.vf_drain <= verdict.vf_threshold
        and verdict.silence + HOP_SECONDS < verdict.pause
        and verdict.beatless + HOP_SECONDS < min(CONFIRM_SECONDS, verdict.pause)
        and verdict.doubt + 5 * HOP_SECONDS < verdict.patience
    )


@kernel
def _is_change_calm(change: Change, steps: float) -> bool:
    calm = True
    for index in range(len(change.units)):
        unit = change.units[index]
        calm &= unit.blindness + steps <= change.patience
        for place in range(len(unit.charts)):
            chart = unit.charts[place]
            calm &= chart.value + steps * (1.0 - chart.drain) <= chart.threshold
    return calm
