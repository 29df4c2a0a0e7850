"""Each detector's score over a recording, block by block."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phasewatch.arrays import Reals, Wholes
from phasewatch.scanning.rhythm_tracing import trace_judgements
from phasewatch.scanning.tracing import Trace, Tracer
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change.spectrum import BANDS

_VALUES_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Score:
    """A score as a share of its threshold, so that above 1 is an alarm, and when it was given."""

    samples: Wholes
    values: Reals


@dataclass(frozen=True)
class ScoredBlock:
    start: int
    values: Reals
    frame_samples: Wholes
    frames: Reals
    scores: dict[str, Score]  # For a detector on several channels, the highest.
    rises: dict[int, Score]  # By channel, a column a band: its amplitude over the usual one.


def scored_blocks(
    new_runner: Callable[[], Runner], blocks: Iterable[Reals]
) -> Iterator[ScoredBlock]:
    tracer = Tracer(new_runner())
    model = tracer.runner.model
    heart = new_runner() if model.signal.has_rhythm else None
    names = np.array([entry["name"] for entry in model.content["detectors"]])
    for block in blocks:
        for values in np.array_split(block, block.size // _VALUES_AT_ONCE + 1):
            start, found = tracer.runner.samples, tracer.trace(values)
            by_unit = found.scores
            scores = {
                name: Score(found.samples, by_unit[:, names == name].max(axis=1))
                for name in dict.fromkeys(names.tolist())
            }
            if len(names):
                scores["changed"] = Score(found.samples, found.severity.copy())
            if heart:
                scores["vf"] = _vf_score(heart, values)
            yield ScoredBlock(
                start, values, found.samples, found.frames, scores, _rises(tracer, found)
            )


def _rises(tracer: Tracer, found: Trace) -> dict[int, Score]:
    named = (one for one in found.statistics if BANDS[0] in one)
    rises = {}
    for normal, statistics in zip(tracer.runner.normal_spectra, named, strict=True):
        is_news = np.isfinite(statistics[BANDS[0]])
        columns = [statistics[name][is_news] for name in BANDS[: len(normal.hertz)]]
        rises[normal.channel] = Score(found.samples[is_news], np.column_stack(columns))
    return rises


def _vf_score(runner: Runner, values: Reals) -> Score:
    judged = trace_judgements(runner, values)
    samples = np.round(judged.seconds * runner.rate).astype(np.int64)
    # Each lead adds a row, and a sample's last row includes the evidence of all.
    is_last = np.diff(samples, append=runner.samples) > 0
    return Score(samples[is_last], judged.vf_score[is_last])


def joined_scores(blocks: Iterable[ScoredBlock]) -> dict[str, Score]:
    parts: dict[str, list[Score]] = {}
    for block in blocks:
        for name, score in block.scores.items():
            parts.setdefault(name, []).append(score)
    return {
        name: Score(
            np.concatenate([one.samples for one in pieces]),
            np.concatenate([one.values for one in pieces]),
        )
        for name, pieces in parts.items()
    }
