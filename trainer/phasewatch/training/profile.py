"""The baseline's bands of level, size and pattern, by which an alarm says what changed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phasewatch.arrays import Reals, stored
from phasewatch.scanning.tracing import Tracer
from phasewatch.training.baseline import Piece
from phasewatch.training.presets import Tuning
from phasewatch.training.wander import independent_levels, spread_factor
from phasewatch_edge import Model
from phasewatch_edge.engine.bands import bands_of
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import profile

_SPANS = (8, 32, 128, profile.LONGEST_SPAN)
_FEWEST_WINDOWS = 8
_MOST_LOOKS = 400
_MOST_FEATURES = 200_000


def fit_profile(
    content: dict[str, Any], pieces: Sequence[Piece], steps: int, tuning: Tuning
) -> dict[str, Any]:
    """`steps` is the baseline's length at the working rate."""
    rate = content["front_end"]["rate"]
    relearn_steps = max(
        min(round(profile.RELEARN_SECONDS * rate), steps // 4), profile.SHORTEST_RELEARNING
    )
    relearn_steps = max(relearn_steps, min(2 * content["decision"].get("cycle", 0), steps // 4))
    relearn_steps = round(tuning.lesson * rate) if tuning.lesson else relearn_steps
    window = profile.window_of(relearn_steps)
    spans = [window, *(span for span in _SPANS if span <= max(steps // _FEWEST_WINDOWS, _SPANS[0]))]
    # Only a model that names the longest span keeps so many frames.
    empty = stored(np.zeros(len(content["signal"]["channels"]) * profile.FEATURES), "f4")
    longest = {"span": max(spans), "lows": empty, "highs": empty}
    blank = {"profile": {"lesson": 2 * max(spans), "bands": [longest]}, "detectors": []}
    model = Model(content | blank)
    return {
        "lesson": min(max(relearn_steps, 2 * window), profile.LONGEST_RELEARNING),
        "bands": [_bands(model, pieces, steps, span) for span in dict.fromkeys(spans)],
    }


def _bands(model: Model, pieces: Sequence[Piece], steps: int, span: int) -> dict[str, Any]:
    features = len(model.signal.channels) * profile.FEATURES
    looks = max(min(_MOST_LOOKS, _MOST_FEATURES // features), 1)
    period = max(span // 2, steps // looks)
    rows = np.array([row for piece in pieces for row in _looks(model, piece, span, period)])
    bands = bands_of(rows.tolist(), span, -(-span // period))
    lows, highs = np.array(bands.lows), np.array(bands.highs)
    levels = slice(profile.LEVEL, None, profile.FEATURES)
    # A level that wandered in the baseline will wander further.
    spread_factors = np.array([spread_factor(independent_levels(one)) for one in rows[:, levels].T])
    more = (spread_factors - 1) * 3 * np.sqrt(_variances(rows[:, levels]))
    lows[levels] -= more
    highs[levels] += more
    return {"span": span, "lows": stored(lows, "f4"), "highs": stored(highs, "f4")}


def _variances(rows: Reals) -> Reals:
    return np.asarray(np.ma.masked_invalid(rows).var(axis=0).filled(0.0))


def _looks(model: Model, piece: Piece, span: int, period: int) -> list[list[float]]:
    tracer, rows, done = Tracer(Runner(model, piece.rate)), [], 0
    stride, count = tracer.runner.pipeline.change.front.stride, len(piece.values)
    for stop in np.arange(min((span + profile.STRIDE) * stride, count), count + 1, period * stride):
        tracer.trace(piece.values[done : round(stop)])
        rows.append(tracer.runner.features(span))
        done = round(stop)
    return rows
