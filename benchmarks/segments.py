"""Protocol F: whether the first alarm on an arbitrary signal follows its first change."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import phasewatch
from benchmarks.datasets import data_path
from benchmarks.plain import new_extremes, watcher
from phasewatch import Model, Recording
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, episodes, merged, overlap
from phasewatch_edge import InputError

BASELINE_SHARE = 0.7


@dataclass(frozen=True)
class Case:
    """A recording with one change. It stops where an alarm would be too late."""

    name: str
    recording: Recording
    baseline_end: float
    change: float


@dataclass(frozen=True)
class Outcome:
    series: str
    delay: float | None
    early: bool
    falsely_on: float
    quiet_samples: float


def cases() -> Iterator[Case]:
    """The first two segments of each series, at one sample a second."""
    for line in data_path("tssb/desc.txt").read_text().split():
        name, _, *points = line.split(",")
        changes = [int(point) for point in points if point]
        if changes:
            values = np.loadtxt(data_path(f"tssb/{name}.txt"))
            stop = [*changes, len(values)][1]
            recording = Recording.from_array(values[:stop], rate=1)
            yield Case(name, recording, int(BASELINE_SHARE * changes[0]), changes[0])


def changed(model: Model, recording: Recording) -> list[Episode]:
    alarms = phasewatch.scan(model, recording).alarms
    return episodes(alarms, ["changed"], recording.samples / recording.rate)


def judge(case: Case, alarms: Sequence[Episode]) -> Outcome:
    raises = (on for on, _ in merged(alarms, SAME_ALARM_SECONDS) if on >= case.baseline_end)
    first = min(raises, default=math.inf)
    return Outcome(
        case.name,
        delay=first - case.change if case.change <= first < case.recording.samples else None,
        early=first < case.change,
        falsely_on=overlap(alarms, [(case.baseline_end, case.change)]),
        quiet_samples=case.change - case.baseline_end,
    )


def summary(results: Sequence[Outcome]) -> str:
    delays = [result.delay for result in results if result.delay is not None]
    early = [result.series for result in results if result.early]
    silent = [result.series for result in results if result.delay is None and not result.early]
    quiet = sum(result.quiet_samples for result in results)
    return (
        f"{len(delays)} of {len(results)}, "
        f"median delay {statistics.median(delays or [math.nan]):.0f} samples; "
        f"{len(early)} raised before the change, falsely on "
        f"{sum(result.falsely_on for result in results) / quiet:.1%} of the time; "
        f"early: {', '.join(early) or 'none'}; missed: {', '.join(silent) or 'none'}"
    )


def protocols() -> Iterator[tuple[str, str]]:
    results, refusals = [], ""
    for case in cases():
        try:
            model = phasewatch.train(
                case.recording, preset="generic", baseline=(0, case.baseline_end)
            )
        except InputError as error:
            refusals += f"; {case.name} was refused: {error}"
            results.append(judge(case, []))
        else:
            results.append(judge(case, changed(model, case.recording)))
    yield "F, tssb", summary(results) + refusals
    watchers = ((one, watcher(new_extremes, one.recording, one.baseline_end)) for one in cases())
    results = [judge(case, watch(case.recording)) for case, watch in watchers]
    yield "F, tssb, each new extreme", summary(results)


if __name__ == "__main__":
    for label, result in protocols():
        print(f"{label}: {result}")
