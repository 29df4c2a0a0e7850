"""Writes what the kernel has computed to the caller's buffer, in rows led by the sample."""

from phasewatch_edge.engine.blocks import Floats, Singles
from phasewatch_edge.engine.kernels.heart.finder import newest
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.atria import Atria
from phasewatch_edge.engine.state.heart.beats import Beat
from phasewatch_edge.engine.state.heart.finder import Finder
from phasewatch_edge.engine.state.heart.rhythm import Rhythm
from phasewatch_edge.engine.state.pipeline import SAMPLES, TRACE_LENGTH, Pipeline


@kernel
def add_step(pipeline: Pipeline, trace: Floats) -> None:
    """The severity, the working frame, and each unit's statistics, charts and limits."""
    _add(pipeline, trace, pipeline.counts[SAMPLES])
    _add(pipeline, trace, pipeline.change.decision.severity)
    _add_all(pipeline, trace, pipeline.change.front.frame)
    for index in range(len(pipeline.change.units)):
        unit = pipeline.change.units[index]
        _add_all(pipeline, trace, unit.statistics)
        for place in range(len(unit.charts)):
            _add(pipeline, trace, unit.charts[place].value / unit.charts[place].threshold)
        for place in range(len(unit.limits)):
            _add(pipeline, trace, unit.limits[place].severity)


@kernel
def add_judgement(pipeline: Pipeline, rhythm: Rhythm, lead: int, trace: Floats) -> None:
    """The lead, the readings, the odds of fibrillation, and the classifier's inputs."""
    _add(pipeline, trace, pipeline.counts[SAMPLES])
    _add(pipeline, trace, float(lead))
    _add_all(pipeline, trace, rhythm.readings)
    _add(pipeline, trace, rhythm.leads[lead].fibrillation.odds)
    _add_all(pipeline, trace, rhythm.leads[lead].fibrillation.waveform.inputs)


@kernel
def add_candidate(pipeline: Pipeline, finder: Finder, lead: int, trace: Floats) -> None:
    """The lead, the candidate's frame, its three odds, and the network's inputs."""
    finding = newest(finder)
    _add(pipeline, trace, pipeline.counts[SAMPLES])
    _add(pipeline, trace, float(lead))
    _add(pipeline, trace, finding.time)
    _add(pipeline, trace, finding.beat)
    _add(pipeline, trace, finding.ventricular)
    _add(pipeline, trace, finding.spike)
    _add_all(pipeline, trace, finder.inputs)


@kernel
def add_beat(pipeline: Pipeline, beat: Beat, trace: Floats) -> None:
    """The beat's frame, its two odds, its similarity, and whether its interval is sure."""
    _add(pipeline, trace, pipeline.counts[SAMPLES])
    _add(pipeline, trace, beat.time)
    _add(pipeline, trace, beat.odds)
    _add(pipeline, trace, beat.ventricular)
    _add(pipeline, trace, beat.similarity)
    _add(pipeline, trace, float(beat.sure))


@kernel
def add_atria(pipeline: Pipeline, atria: Atria, is_judged: bool, trace: Floats) -> None:
    """For a given beat, with no sample: whether it was judged, `af`, and the network's inputs."""
    _add(pipeline, trace, 1.0 if is_judged else 0.0)
    _add(pipeline, trace, float(atria.af))
    _add_all(pipeline, trace, atria.inputs)


@kernel
def _add(pipeline: Pipeline, trace: Floats, value: float) -> None:
    trace[pipeline.counts[TRACE_LENGTH]] = value
    pipeline.counts[TRACE_LENGTH] += 1


@kernel
def _add_all(pipeline: Pipeline, trace: Floats, values: Floats | Singles) -> None:
    end = pipeline.counts[TRACE_LENGTH]
    for index in range(len(values)):
        trace[end + index] = values[index]
    pipeline.counts[TRACE_LENGTH] = end + len(values)
