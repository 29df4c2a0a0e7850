"""Sets charts and limits by running the kernel over baseline that its detectors have not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.settings import check_choice, check_range
from phasewatch.training import charts
from phasewatch.training.detectors import Fit, Watch
from phasewatch.training.held_out import HeldOut
from phasewatch.training.limits import fit_limit
from phasewatch.training.presets import Tuning
from phasewatch_edge import InputError
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.engine.state.change.decision import LONGEST_TIME

_DEFAULT_PER_HOUR = 1.0
_DEFAULT_RUN_LENGTH = 20_000
# A rate can be counted, rather than extrapolated, from this many expected false alarms.
_COUNTABLE = 12
_CAUTION = 2.0
_PAST_ARTEFACTS = 1.25
# A chart stops at this many thresholds, so that it can fall again soon after a change ends.
_CEILING = 1.5
_RELEASE = 0.5
_SHORTEST_HOLD, _SHORTEST_RELAPSE = 10, 20  # Steps.
_LONGEST_QUICK_CYCLE, _LONGEST_PAUSE = 600.0, 3 * 3600.0  # Seconds.
_CYCLIC_SHARE = 0.3  # A signal has a cycle if so many of its channels do.
# A running mean must stay high for this many steps, which is enough to tell what has changed.
_SHORTEST_RISE = 8
# Its chart starts at this share of its limit, so that it lets go when a change is nearly over.
_FOOT = 0.65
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
        """The least duration of a change, which grows as fewer false alarms are asked for.

        Long artefacts are rarer than short ones. The tuning gives it for one false alarm an hour.
        """
        return self.tuning.persistence * math.sqrt(math.sqrt(self.seconds_between / 3600))


@dataclass(frozen=True)
class Outcome:
    """How many `alarms` the held-out `seconds` gave, and the time between them that is the aim."""

    seconds: float
    alarms: int
    aim: float | None  # None with the paper's thresholds.
    is_counted: bool = False  # As against extrapolated.
    shortfall: str = ""  # Why the rate may not be the one asked for.


@dataclass(frozen=True)
class _Trial:
    """A chart, with its statistic and its value over held-out baseline."""

    watch: Watch
    chart: charts.Chart
    news: Reals
    run: Reals


def calibrate(
    content: dict[str, Any], fits: Sequence[Fit], held: HeldOut, goal: Sensitivity
) -> Outcome:
    """Fill in the charts, the limits and the decision."""
    steps = held.seconds * held.rate
    smoothing = max((goal.tuning.smoothing or 0) * held.rate or min(steps / 25, 100), 2.0)
    if goal.paper:
        firsts = [
            fit.watches[:1] or [Watch(one.statistic) for one in fit.limits[:1]] for fit in fits
        ]
        for trial in _trials(content, firsts, held, smoothing):
            trial.chart["threshold"] = charts.paper_threshold(trial.run, smoothing)
            trial.chart["ceiling"] = smoothing
        return Outcome(held.seconds, held.alarms()[0], None)
    trials = _trials(content, [fit.watches for fit in fits], held, None)
    _set_limits(content, fits, held, goal)
    content["decision"] = _decision(fits, held.rate, goal.tuning)
    expected, lasting = held.seconds / goal.seconds_between, goal.persistence / held.seconds
    if not trials:
        shortfall = "limits judge the size of a change, so false alarms may be far rarer than asked"
        return Outcome(held.seconds, held.alarms()[0], goal.seconds_between, False, shortfall)
    if expected < _COUNTABLE:
        _set_thresholds(trials, len(trials) / expected, lasting, cautious=True)
        shortfall = (
            "the baseline is too short to confirm that false-alarm rate, so the thresholds are "
            f"extrapolated with caution; {duration(_COUNTABLE * goal.seconds_between)} would do"
        )
        return Outcome(held.seconds, held.alarms()[0], goal.seconds_between, False, shortfall)
    counted, shortfall = _count_down_to(expected, trials, held, lasting), ""
    if counted < expected / 1.5 and goal.persistence:
        shortfall = (
            "false alarms will be rarer than asked, because a change must last "
            f"{duration(goal.persistence)} (changed.persistence) and the signal is very regular"
        )
    return Outcome(held.seconds, counted, goal.seconds_between, True, shortfall)


def _decision(fits: Sequence[Fit], rate: float, tuning: Tuning) -> dict[str, Any]:
    """The decision's times. An alarm settles for one cycle, unless the cycle is very long."""
    cycles = [fit.cycle for fit in fits if fit.cycle is not None] or [0]
    cycle = float(np.quantile(cycles, 1 - _CYCLIC_SHARE, method="higher"))
    quick = cycle if cycle <= _LONGEST_QUICK_CYCLE * rate else 0
    relapse = max(_SHORTEST_RELAPSE, 1.5 * quick) if any(fit.limits for fit in fits) else 0
    pause = min(1.5 * max((fit.pause for fit in fits), default=0), _LONGEST_PAUSE * rate)
    times = {
        "hold": max(_SHORTEST_HOLD, tuning.hold * rate or pause),
        "relapse": relapse if tuning.relapse is None else tuning.relapse * rate,
        "settling": max(quick, pause),
        "cycle": max(cycle, pause),
    }
    return {"release": _RELEASE} | {name: min(round(n), LONGEST_TIME) for name, n in times.items()}


def _set_limits(
    content: dict[str, Any], fits: Sequence[Fit], held: HeldOut, goal: Sensitivity
) -> None:
    channels = len(content["signal"]["channels"])
    for unit, (entry, fit) in enumerate(zip(content["detectors"], fits, strict=True)):
        news = held.news(unit, {one.statistic for one in fit.limits}) if fit.limits else {}
        if fit.ready_limits:
            entry["limits"] = list(fit.ready_limits)
        for watch in fit.limits:
            values = _enough(news[watch.statistic], entry["name"])
            a_second = len(values) / held.seconds
            # The extremes of a run grow about as the root of its logarithm.
            run = max(goal.seconds_between * a_second, math.e)
            caution = math.sqrt(math.log(run, _DEFAULT_RUN_LENGTH))
            brief = min(round(goal.persistence * a_second), LONGEST_TIME // 2)
            limit = fit_limit(watch, values, channels=channels, caution=caution, brief=brief)
            entry.setdefault("limits", []).append(limit)


def _enough(values: Reals, detector: str) -> Reals:
    if len(values) < 3:
        raise InputError(
            f"the baseline is too short or gappy to calibrate {detector}; give a longer --baseline"
        )
    return values


def _trials(
    content: dict[str, Any],
    watches: Sequence[Sequence[Watch]],
    held: HeldOut,
    paper_smoothing: float | None,
) -> list[_Trial]:
    """Give each watch a chart with an unreachable threshold, and run it on held-out baseline."""
    shaped, units = [], [unit for unit, wanted in enumerate(watches) if wanted]
    if not units:
        return []
    for unit, found in zip(units, held.trace(units).statistics, strict=True):
        entry = content["detectors"][unit]
        for watch in watches[unit]:
            values = found[watch.statistic] * (1 if watch.side == "above" else -1)
            fresh = np.isfinite(values)
            _enough(values[fresh], entry["name"])
            chart = {"statistic": watch.statistic, "side": watch.side}
            chart |= (
                charts.paper_chart(values[fresh], paper_smoothing)
                if paper_smoothing
                else charts.shaped_chart(watch, values[fresh])
            )
            entry["charts"].append(chart | {"threshold": _UNREACHED, "ceiling": LARGEST})
            shaped.append((watch, entry["charts"][-1], values[fresh], fresh))
    runs = [run for unit in held.trace(units).charts for run in unit]
    return [
        _Trial(watch, chart, news, run[fresh] * _UNREACHED)
        for (watch, chart, news, fresh), run in zip(shaped, runs, strict=True)
    ]


def _set_thresholds(trials: list[_Trial], runs: float, lasting: float, *, cautious: bool) -> None:
    """Each chart may fire once in `runs` baselines, on a change that lasts at least the share
    `lasting` of one."""
    for trial in trials:
        watch, chart, news = trial.watch, trial.chart, trial.news
        level = charts.fit_tail(trial.run, 1 / runs).level(runs, _CAUTION * cautious)
        shortest = lasting * len(news)
        if watch.chances and cautious:
            # Its deviations are so wide already that it needs no share of the rate set aside.
            deviations = charts.gaussian_level(watch, news, runs / len(trials))
            chart["low"] = _FOOT * deviations
            level = (deviations - chart["low"]) / (chart["high"] - chart["low"])
        elif cautious and not watch.brief:
            if watch.rare:
                level = min(level, _PAST_ARTEFACTS * float(trial.run.max()))
            if not (watch.rare and lasting):
                shortest = max(shortest, charts.chance_run(watch, chart, news, runs))
        # Evidence ends at 1, which must stay within a plain threshold's reach.
        level = min(level, 0.5) if watch.is_plain else max(level, (1 - chart["drain"]) * shortest)
        level = max(level, 1e-12)
        chart.update(threshold=level, ceiling=_CEILING * level)
        if watch.chances:
            chart["rise"] = max(level / max(shortest, _SHORTEST_RISE - 0.5), 1 / LARGEST)


def _count_down_to(expected: float, trials: list[_Trial], held: HeldOut, lasting: float) -> int:
    """Move all thresholds together until the fused decision raises no more than `expected`."""

    def is_quiet_enough(log_runs: float) -> bool:
        _set_thresholds(trials, math.exp(log_runs), lasting, cautious=False)
        count, share_off = held.alarms()
        # An alarm that stays on is seldom raised.
        return count <= expected * share_off

    # Between every chart taking the whole budget twice over, and each taking under its share.
    low, high = math.log(0.5 / expected), math.log(16 * len(trials) / expected)
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (low, middle) if is_quiet_enough(middle) else (middle, high)
    _set_thresholds(trials, math.exp(high), lasting, cautious=False)
    return held.alarms()[0]
