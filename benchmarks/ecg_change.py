"""Protocols A and B for `changed`: with the defaults, and cross-validated by record."""

from collections.abc import Iterator

import phasewatch
from benchmarks import onset, quiet
from benchmarks.datasets import vf_onsets, wfdb_records
from benchmarks.onset import Onset
from benchmarks.plain import line_length, watcher

FOLDS = 5
# The attractor's slack is the one constant that trades hits for false alarms.
_SLACKS = (0.22, 0.26, 0.31, 0.37)
_MOST_PER_HOUR, _MOST_SHARE_ON = 1.0, 0.01

Results = tuple[list[Onset], list[Onset]]


def protocols() -> Iterator[tuple[str, str]]:
    yield "A, `changed`", onset.summary(onset.protocol_a({}))
    yield "B, `changed`", quiet.summary(quiet.protocol_b({}))
    yield from _line_length()
    options = [{"settings": {"attractor.slack": slack}} for slack in _SLACKS]
    candidates = [(onset.protocol_a(one), quiet.protocol_b(one)) for one in options]
    unseen: Results = [], []
    for fold in range(FOLDS):
        best = max(candidates, key=lambda results: _merit(results, fold))
        for kept, results in zip(unseen, best, strict=True):
            kept += results[fold::FOLDS]
    yield "A, `changed`, slack chosen on other records", onset.summary(unseen[0])
    yield "B, `changed`, slack chosen on other records", quiet.summary(unseen[1])
    stops = {"settings": {"attractor.selection": "stops", "attractor.dimension": 4}}
    yield "A, `changed`, lags by SToPS", onset.summary(onset.protocol_a(stops))
    yield "A, the paper's thresholds", onset.summary(onset.protocol_a({"thresholds": "paper"}))


def _line_length() -> Iterator[tuple[str, str]]:
    onsets, calm = [], []
    for record, seconds in vf_onsets().items():
        recording = phasewatch.read(record)
        alarms = watcher(line_length, recording, seconds / 2)(recording)
        onsets.append(onset.judge(record.name, alarms, seconds))
    yield "A, line length", onset.summary(onsets)
    for record in wfdb_records("nsrdb"):
        recording = phasewatch.read(record, channels=[0])
        alarms = watcher(line_length, recording, quiet.BASELINE)(recording)
        calm.append(quiet.judge(record.name, alarms, recording.samples / recording.rate))
    yield "B, line length", quiet.summary(calm)


def _merit(results: Results, left_out: int) -> tuple[float, int, float]:
    """As near to quiet enough as can be; then the most hits; then the least time in alarm."""
    onsets, healthy = (
        [one for index, one in enumerate(part) if index % FOLDS != left_out] for part in results
    )
    seconds = sum(one.quiet_seconds for one in healthy)
    per_hour = 3600 * sum(one.false_alarms for one in healthy) / seconds
    share_on = sum(one.falsely_on for one in healthy) / seconds
    excess = max(per_hour / _MOST_PER_HOUR, share_on / _MOST_SHARE_ON, 1.0)
    return -excess, sum(one.delay is not None for one in onsets), -share_on
