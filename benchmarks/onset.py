"""Protocol A: how soon `changed` follows the onset of fibrillation, and how often it cries wolf.

Takes the options of `phasewatch train`, such as `--thresholds paper`.
"""

import argparse
import logging
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import phasewatch
from benchmarks.datasets import vf_onsets
from phasewatch.commands.train import add_training_arguments, training_options
from phasewatch.scanning.episodes import (
    SAME_ALARM_SECONDS,
    Episode,
    episodes,
    first_on,
    merged,
    overlap,
)


@dataclass(frozen=True)
class Onset:
    record: str
    delay: float | None
    false_alarms: int
    falsely_on: float
    quiet_seconds: float


def judge(record: str, alarms: Sequence[Episode], onset: float) -> Onset:
    start, stop = onset / 2, onset - 30
    hit = first_on(alarms, onset - 5, onset + 10)
    return Onset(
        record,
        delay=None if hit is None else hit - onset,
        false_alarms=sum(start <= on < stop for on, _ in merged(alarms, SAME_ALARM_SECONDS)),
        falsely_on=overlap(alarms, [(start, stop)]),
        quiet_seconds=stop - start,
    )


def summary(results: Sequence[Onset]) -> str:
    delays = [result.delay for result in results if result.delay is not None]
    quiet = sum(result.quiet_seconds for result in results)
    false_alarms = sum(result.false_alarms for result in results)
    missed = [result.record for result in results if result.delay is None]
    return (
        f"{sum(delay <= 5 for delay in delays)} of {len(results)} by 5 s, {len(delays)} by 10 s, "
        f"median delay {statistics.median(delays or [float('nan')]):.1f} s; "
        f"{3600 * false_alarms / quiet:.1f} false alarms an hour "
        f"({false_alarms} in {quiet / 3600:.2f} h), falsely on "
        f"{sum(result.falsely_on for result in results) / quiet:.1%} of the time; "
        f"missed: {', '.join(missed) or 'none'}"
    )


def measure(record: Path, onset: float, options: dict[str, Any]) -> Onset:
    logging.disable(logging.WARNING)
    recording = phasewatch.read(record)
    options = options | {"preset": "ecg", "baseline": (0, onset / 2)}
    model = phasewatch.train(recording, **options)
    alarms = phasewatch.scan(model, recording).alarms
    end = recording.samples / recording.rate
    return judge(record.name, episodes(alarms, ["changed"], end), onset)


def protocol_a(options: dict[str, Any]) -> list[Onset]:
    jobs = (delayed(measure)(record, onset, options) for record, onset in vf_onsets().items())
    return list(Parallel(n_jobs=-1)(jobs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_training_arguments(parser)
    parser.set_defaults(channel=[])
    print(summary(protocol_a(training_options(parser.parse_args()))))
