"""Sets the control charts by running the kernel over baseline that no detector was fitted on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, episodes, merged
from phasewatch.scanning.tracing import trace
from phasewatch.settings import check_choice, check_range
from phasewatch.training import charts
from phasewatch.training.detectors import Watch
from phasewatch.training.presets import Tuning
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_edge.engine.fields import LARGEST

_DEFAULT_PER_HOUR = 1.0
_DEFAULT_RUN_LENGTH = 20_000
# A rate can be counted, rather than extrapolated, from this many expected false alarms.
_COUNTABLE = 12
_CAUTION = 2.0
# A chart stops at this many thresholds, so that it can fall again soon after a change ends.
_CEILING = 1.5
_RELEASE = 0.5
_SHORTEST_HOLD = 10
_UNREACHED = 2.0**80


@dataclass(frozen=True)
class Sensitivity:
    seconds_between: float  # The mean time between false alarms that is aimed at.
    paper: bool
    tuning: Tuning

    @classmethod
    def of(
        cls,
        tuning: Tuning,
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
        return cls(seconds, thresholds == "paper", tuning)

    @property
    def persistence(self) -> float:
        """Artefacts that a baseline never showed are long more rarely than short, so the least
        length of a change follows the rate asked for. The tuning gives it at one an hour."""
        return self.tuning.persistence * math.sqrt(math.sqrt(self.seconds_between / 3600))


@dataclass(frozen=True)
class Outcome:
    account: str
    shortfall: str = ""  # Why the rate may not be the one asked for.


@dataclass(frozen=True)
class _Gauge:
    """A chart with what its statistic and its value did on held-out baseline."""

    watch: Watch
    chart: charts.Chart
    news: Reals
    run: Reals


def calibrate(
    content: dict[str, Any],
    watches: Sequence[Sequence[Watch]],
    values: Reals,
    split: int,
    goal: Sensitivity,
) -> Outcome:
    """Fill in the charts and the decision, from working step `split` of `values` on."""
    rate, length = content["front_end"]["rate"], len(values) / content["signal"]["rate"]
    held_out = length - split / rate
    basis = f"thresholds set on the last {held_out:.4g} s of the baseline"
    smoothing = max((goal.tuning.smoothing or 0) * rate or min(held_out * rate / 10, 100), 2.0)
    gauges = _gauges(content, watches, values, split, smoothing if goal.paper else None)
    if goal.paper:
        for gauge in gauges:
            gauge.chart["threshold"] = charts.paper_threshold(gauge.run, smoothing)
            gauge.chart["ceiling"] = smoothing
        return Outcome(f"the paper's {basis}; expect dozens of false alarms an hour")
    hold = min(max(_SHORTEST_HOLD, round(goal.tuning.hold * rate)), 1 << 30)
    content["decision"] = {"release": _RELEASE, "hold": hold}
    expected = held_out / goal.seconds_between
    aim = f"{basis}, aiming at {3600 / goal.seconds_between:.3g} false alarms an hour"
    if expected < _COUNTABLE:
        _set_thresholds(gauges, len(gauges) / expected, goal.persistence / held_out, cautious=True)
        return Outcome(
            aim,
            "the baseline is too short to confirm that false-alarm rate, so the thresholds are "
            f"extrapolated with caution; {_duration(length * _COUNTABLE / expected)} would do",
        )
    counted = _count_down_to(expected, content, gauges, values, held_out, goal)
    shortfall = ""
    if counted < expected / 1.5:
        shortfall = (
            "false alarms will be rarer than asked, because a change must last "
            f"{goal.persistence:.2g} s (changed.persistence) and the signal is very regular"
        )
    return Outcome(f"{aim}; it gave {3600 * counted / held_out:.3g}", shortfall)


def _gauges(
    content: dict[str, Any],
    watches: Sequence[Sequence[Watch]],
    values: Reals,
    split: int,
    paper_smoothing: float | None,
) -> list[_Gauge]:
    """Give each watch a chart that cannot fire yet, and see what the kernel makes of them."""
    shaped = []
    statistics = trace(Model(content), values).statistics
    for entry, wanted, found in zip(content["detectors"], watches, statistics, strict=True):
        for watch in wanted[:1] if paper_smoothing else wanted:
            held_out = found[watch.statistic][split:] * (1 if watch.side == "above" else -1)
            fresh = np.isfinite(held_out)
            if fresh.sum() < 3:
                raise InputError(
                    f"the baseline is too short or gappy to calibrate {entry['name']}; "
                    "give a longer --baseline"
                )
            chart = {"statistic": watch.statistic, "side": watch.side}
            chart |= (
                charts.paper_chart(held_out[fresh], paper_smoothing)
                if paper_smoothing
                else charts.shaped_chart(watch, held_out[fresh])
            )
            entry["charts"].append(chart | {"threshold": _UNREACHED, "ceiling": LARGEST})
            shaped.append((watch, entry["charts"][-1], held_out[fresh], fresh))
    runs = [run for unit in trace(Model(content), values).charts for run in unit]
    return [
        _Gauge(watch, chart, news, run[split:][fresh] * _UNREACHED)
        for (watch, chart, news, fresh), run in zip(shaped, runs, strict=True)
    ]


def _set_thresholds(gauges: list[_Gauge], runs: float, lasting: float, *, cautious: bool) -> None:
    """Each chart may fire once in `runs` held-out stretches, on a change that lasts at least
    the share `lasting` of one."""
    for gauge in gauges:
        level = charts.fit_tail(gauge.run, 1 / runs).level(runs, _CAUTION * cautious)
        if not gauge.watch.brief:
            shortest = lasting * len(gauge.news)
            if cautious:
                shortest = max(
                    shortest, charts.chance_run(gauge.watch, gauge.chart, gauge.news, runs)
                )
            level = max(level, (1 - gauge.chart["drain"]) * shortest)
        else:
            # Its evidence ends at 1, which must stay within reach.
            level = min(level, 0.5)
        level = max(level, 1e-12)
        gauge.chart.update(threshold=level, ceiling=_CEILING * level)


def _count_down_to(
    expected: float,
    content: dict[str, Any],
    gauges: list[_Gauge],
    values: Reals,
    held_out: float,
    goal: Sensitivity,
) -> int:
    """Move all thresholds together until the fused decision raises no more than `expected`."""
    length = len(values) / content["signal"]["rate"]

    def count(log_runs: float) -> int:
        _set_thresholds(gauges, math.exp(log_runs), goal.persistence / held_out, cautious=False)
        spans = episodes(Monitor(Model(content)).push(values), ["changed"], length)
        return sum(start >= length - held_out for start, _ in merged(spans, SAME_ALARM_SECONDS))

    # Between every chart taking the whole budget twice over, and each taking under its share.
    low, high = math.log(0.5 / expected), math.log(4 * len(gauges) / expected)
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (low, middle) if count(middle) <= expected else (middle, high)
    return count(high)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{math.ceil(seconds / size)} {unit}"
    return f"{seconds:.3g} s"
