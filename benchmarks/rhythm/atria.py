"""Protocol N: atrial fibrillation by duration, beside a rule of a few lines."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.datasets import wfdb_records
from benchmarks.rhythm.cases import Case, SeriesCase
from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.rhythm.atria.series import af_at
from phasewatch.rhythm.corpus import touches
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, first_on, merged
from phasewatch.scanning.rhythm_tracing import trace_atria, trace_beats
from phasewatch_edge import Model
from phasewatch_edge.engine.runner import Runner

ONSET = 600.0  # In each afpdb record that is named for its onset.
_STEP = 0.1
_LONGEST_INTERVAL = 5.0  # What lies in a longer gap between labelled beats is not scored.
_WINDOW, _IRREGULAR = 32, 0.08


def irregular(beats: Reals) -> Flags:
    """The rival: the median change between the last 32 intervals is over 8 % of their median."""
    found = np.zeros(len(beats), bool)
    if len(beats) > _WINDOW:
        windows = sliding_window_view(np.diff(beats), _WINDOW)
        change = np.median(np.abs(np.diff(windows)), axis=1)
        found[_WINDOW:] = change > _IRREGULAR * np.median(windows, axis=1)
    return found


def ours(case: Case) -> list[Episode]:
    return case.alarms()["af"]


def rival(case: Case) -> list[Episode]:
    """On our own beats."""
    beats = trace_beats(case.runner(), case.channels(every=False)[0]).seconds
    return _episodes(beats, irregular(beats), case.record.seconds)


def from_beats(cases: Sequence[SeriesCase], *, is_rival: bool) -> str:
    tally = Counter[str]()
    for series, model in cases:
        beats = series.seconds
        on = irregular(beats) if is_rival else trace_atria(Runner(model), beats, series.kinds).af
        lasting = np.diff(beats, append=beats[-1])
        _count(tally, on, series.af, np.where(lasting > _LONGEST_INTERVAL, 0, lasting))
        tally["raises"] += len(merged(_episodes(beats, on, beats[-1]), SAME_ALARM_SECONDS))
    return _summary(tally)


def from_signals(cases: Sequence[Case], detect: Callable[[Case], list[Episode]]) -> str:
    tally = Counter[str]()
    for case in cases:
        alarms, times = detect(case), np.arange(0, case.record.seconds, _STEP)
        labels = af_at(case.record.rhythms, times)
        _count(tally, touches(alarms, times, times), labels, np.full(len(times), _STEP))
        tally["raises"] += len(merged(alarms, SAME_ALARM_SECONDS))
    return _summary(tally)


def onsets(model: Model, detect: Callable[[Case], list[Episode]]) -> str:
    lines = []
    for path in wfdb_records("afpdb"):
        if path.name.endswith("_onset"):
            alarms = detect(Case.unlabelled(path, model))
            hit = first_on(alarms, ONSET, np.inf)
            before = sum(min(off, ONSET) - on for on, off in alarms if on < ONSET)
            delay = "missed" if hit is None else f"{hit - ONSET:.0f} s"
            lines.append(f"{path.name[:3]} {delay} (on for {before:.0f} s before)")
    return ", ".join(lines)


def _episodes(beats: Reals, on: Flags, end: float) -> list[Episode]:
    edges = np.append(beats, end)[np.flatnonzero(np.diff(on, prepend=False, append=False))]
    return [(float(start), float(stop)) for start, stop in edges.reshape(-1, 2)]


def _count(tally: Counter[str], on: Flags, labels: Wholes, seconds: Reals) -> None:
    for label, name in ((1, "af"), (0, "other")):
        tally[name] += seconds[labels == label].sum()
        tally[f"{name} on"] += seconds[on & (labels == label)].sum()


def _summary(tally: Counter[str]) -> str:
    line = f"specificity {1 - tally['other on'] / tally['other']:.1%}"
    if tally["af"]:
        line = f"sensitivity {tally['af on'] / tally['af']:.1%}, {line}"
        line += f", predictivity {tally['af on'] / (tally['af on'] + tally['other on']):.1%}"
    hours = (tally["af"] + tally["other"]) / 3600
    return f"{line}; {tally['raises']} raises in {hours:.1f} h, {tally['af'] / 3600:.1f} h of AF"
