"""Protocol B for `changed`: how often it is raised on hours of healthy ECG."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import phasewatch
from benchmarks.datasets import wfdb_records
from benchmarks.onset import Onset
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, episodes, merged, overlap

BASELINE = 300.0


def measure(record: Path, options: dict[str, Any]) -> Onset:
    logging.disable(logging.WARNING)
    recording = phasewatch.read(record, channels=[0])
    options = options | {"preset": "ecg", "baseline": (0, BASELINE)}
    alarms = phasewatch.scan(phasewatch.train(recording, **options), recording).alarms
    end = recording.samples / recording.rate
    return judge(record.name, episodes(alarms, ["changed"], end), end)


def judge(record: str, spans: Sequence[Episode], end: float) -> Onset:
    raises = sum(start >= BASELINE for start, _ in merged(spans, SAME_ALARM_SECONDS))
    return Onset(record, None, raises, overlap(spans, [(BASELINE, end)]), end - BASELINE)


def protocol_b(options: dict[str, Any]) -> list[Onset]:
    jobs = (delayed(measure)(record, options) for record in wfdb_records("nsrdb"))
    return list(Parallel(n_jobs=-1)(jobs))


def summary(results: Sequence[Onset]) -> str:
    seconds = sum(result.quiet_seconds for result in results)
    raises = sum(result.false_alarms for result in results)
    return (
        f"{3600 * raises / seconds:.2f} false alarms an hour ({raises} in {seconds / 3600:.1f} h), "
        f"on {sum(result.falsely_on for result in results) / seconds:.2%} of the time"
    )
