"""Sets the control charts by running the kernel over baseline that no detector was fitted on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.detectors import Watch
from phasewatch.presets import Preset
from phasewatch.settings import check_choice, check_range
from phasewatch.tracing import trace
from phasewatch_edge import InputError, Model
from phasewatch_edge.fields import LARGEST

Chart = dict[str, Any]

_DEFAULT_PER_HOUR = 1.0
_DEFAULT_RUN_LENGTH = 20_000
_PAPER_QUANTILE = 0.95
_PAPER_MULTIPLIER = 2.0
# A chart stops at this many thresholds, so that it can fall again soon after a change ends.
_CEILING = 1.5
_RELEASE = 0.5


@dataclass(frozen=True)
class Sensitivity:
    seconds_between: float  # The mean time between false alarms that is aimed at.
    paper: bool
    preset: Preset

    @classmethod
    def of(
        cls,
        preset: Preset,
        rate: float,
        per_hour: float | None,
        run_length: float | None,
        thresholds: str,
    ) -> "Sensitivity":
        check_choice("--thresholds", thresholds, "calibrated", "paper")
        check_range("--false-alarms-per-hour", per_hour, 1e-9, 360 * rate)
        check_range("--run-length", run_length, 10, 1e15)
        if (per_hour is not None) + (run_length is not None) + (thresholds == "paper") > 1:
            raise InputError(
                "--false-alarms-per-hour, --run-length and --thresholds paper "
                "each set the sensitivity; give one of them"
            )
        seconds = max(3600 / _DEFAULT_PER_HOUR, _DEFAULT_RUN_LENGTH / rate)
        if per_hour is not None:
            seconds = 3600 / per_hour
        if run_length is not None:
            seconds = run_length / rate
        return cls(seconds, thresholds == "paper", preset)


def calibrate(
    content: dict[str, Any],
    watches: Sequence[Sequence[Watch]],
    values: Reals,
    split: int,
    goal: Sensitivity,
) -> dict[str, Any]:
    """Fill in the charts and the decision from working step `split` on, and give an account."""
    rate, entries = content["front_end"]["rate"], content["detectors"]
    found = trace(Model(content), values)
    steps = len(found.samples) - split
    memory = rate if goal.preset.persistence else float(np.clip(steps / 10, 4, 100))
    news, spans = [], []
    for entry, wanted, statistics in zip(entries, watches, found.statistics, strict=True):
        for watch in wanted[:1] if goal.paper else wanted:
            held_out = statistics[watch.statistic][split:] * (1 if watch.side == "above" else -1)
            news.append(held_out[np.isfinite(held_out)])
            if len(news[-1]) < 3:
                raise InputError(
                    f"the baseline is too short or gappy to calibrate {entry['name']}; "
                    "give a longer --baseline"
                )
            shape = _paper_shape(news[-1], memory) if goal.paper else _shape(watch, news[-1])
            spans.append(max(watch.span, _burst_length(news[-1], shape)))
            named = {"statistic": watch.statistic, "side": watch.side}
            entry["charts"].append(named | shape | {"threshold": 1.0, "ceiling": LARGEST})
    charts = [chart for entry in entries for chart in entry["charts"]]
    runs = [run[split:] for unit in trace(Model(content), values).charts for run in unit]
    # How many stretches like the held-out one each chart must pass for one false alarm.
    rarity = goal.seconds_between * rate * len(charts) / steps
    for chart, run, seen, span in zip(charts, runs, news, spans, strict=True):
        if goal.paper:
            level = _PAPER_MULTIPLIER * float(np.quantile(run, _PAPER_QUANTILE))
            chart |= {"threshold": float(np.clip(level, 1, 0.95 * memory)), "ceiling": memory}
            continue
        level = _return_level(run if chart["keep"] else run[run > 0], rarity, chart["keep"] > 0)
        if chart["keep"]:
            lasting = goal.preset.persistence * rate * len(seen) / steps
            chance = span * math.log(max(rarity * len(seen) / span, 2)) / math.log(20)
            level = max(level, (1 - chart["drain"]) * max(lasting, chance))
        chart |= {"threshold": level, "ceiling": _CEILING * level}
    if not goal.paper:
        content["decision"] = {"release": _RELEASE, "hold": max(10, round(goal.preset.hold * rate))}
    return {
        "thresholds": "paper" if goal.paper else "calibrated",
        "held_out_seconds": steps / rate,
        "false_alarms_per_hour": None if goal.paper else 3600 / goal.seconds_between,
    }


def _paper_shape(values: Reals, memory: float) -> Chart:
    cut = float(np.quantile(values, _PAPER_QUANTILE))
    return {"low": cut, "high": cut, "keep": 1 - 1 / memory, "drain": 0.0}


def _shape(watch: Watch, values: Reals) -> Chart:
    low, high = (float(level) for level in np.quantile(values, [watch.low, watch.high]))
    width = max(high - low, 1e-6 * abs(low), 1e-9)
    if watch.brief:
        # So wide that the evidence is the statistic itself, on another scale.
        return {"low": low, "high": low + 1e6 * width, "keep": 0.0, "drain": 0.0}
    width *= watch.stretch
    mean = float(np.clip((values - low) / width, 0, 1).mean())
    drain = mean + watch.slack * (1 - mean) / watch.stretch
    return {"low": low, "high": low + width, "keep": 1.0, "drain": drain}


def _burst_length(values: Reals, shape: Chart) -> float:
    """The length of the run that a typical piece of evidence comes in."""
    adding = values > shape["low"] + shape["drain"] * (shape["high"] - shape["low"])
    edges = np.flatnonzero(np.diff(np.concatenate([[0], adding, [0]])))
    lengths = edges[1::2] - edges[::2]
    return float((lengths**2).sum() / max(lengths.sum(), 1))


def _return_level(run: Reals, rarity: float, cumulative: bool) -> float:
    """The level that a chart passes once in `rarity` runs like this one.

    A CUSUM starts afresh whenever it touches 0, so the peaks between are close to independent
    however the samples depend on one another, and their tail is exponential.
    """
    peaks = run
    if cumulative:
        peaks = np.maximum.reduceat(run, np.union1d([0], np.flatnonzero(run == 0)))
    peaks = np.append(np.sort(peaks[peaks > 0])[::-1], 0.0)
    count = min(len(peaks) - 1, max(8, math.ceil(3 / rarity)))
    if count == 0:
        return 1e-6
    scale = float(np.mean(peaks[:count] - peaks[count]))
    return max(float(peaks[count]) + scale * math.log(max(count * rarity, 1)), 1e-9)
