"""Protocol L: a new state stops alarming once it is learned, and a further change still alarms."""

import logging
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import resample_poly

import phasewatch
from benchmarks.datasets import data_path, vf_onsets, wfdb_records
from benchmarks.plain import new_extremes, watcher
from phasewatch import Recording
from phasewatch.arrays import Reals
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, episodes, merged, overlap
from phasewatch_edge import Model
from phasewatch_edge.engine.runner import Runner

BASELINE, FIRST_LEAD, SECOND_LEAD, SETTLING, FIBRILLATION = 300, 60, 600, 180, 20
NAB_FILE = "nab/realKnownCause/machine_temperature_system_failure.csv"
NAB_BASELINE = 2000
NAB_WINDOWS = ((2126, 2692), (3703, 4269), (16_057, 16_623), (19_232, 19_798))


def changed(model: Model, values: Reals, relearn_after: float | None) -> list[Episode]:
    runner = Runner(model, relearn_after=relearn_after)
    alarms = runner.push(array("d", values.tobytes()))
    return episodes(alarms, ["changed"], len(values) / runner.rate)


def played(record: Path, donor: Path, onset: float) -> tuple[Model, Reals]:
    """The model, and the first lead, the second, and the donor's fibrillation in its own size."""
    logging.disable(logging.WARNING)
    recording, other = phasewatch.read(record), phasewatch.read(donor)
    rate, switch = round(recording.rate), BASELINE + FIRST_LEAD
    leads = recording.window(0, (switch + SECOND_LEAD) * rate)
    start = round((onset + 2) * other.rate)
    fibrillation = np.nan_to_num(other.window(start, start + round(FIBRILLATION * other.rate)))
    parts = (
        leads[BASELINE * rate : switch * rate, 0],
        leads[switch * rate :, 1],
        resample_poly(fibrillation[:, 0], rate, round(other.rate)),
    )
    model = phasewatch.train(recording, preset="ecg", baseline=(0, BASELINE), channels=[0])
    return model, np.concatenate(parts)


def judge(model: Model, values: Reals) -> tuple[float, float, bool]:
    """The share of time on without relearning and with it, and whether VF raises it afresh."""
    onset, settled = FIRST_LEAD + SECOND_LEAD, FIRST_LEAD + SETTLING
    without, alarms = changed(model, values, None), changed(model, values, 60)
    before, after = (
        overlap(one, [(settled, onset)]) / (onset - settled) for one in (without, alarms)
    )
    return before, after, any(onset <= start <= onset + 10 for start, _ in alarms)


def patients() -> list[tuple[Path, Path, float]]:
    pairs = zip(wfdb_records("mitdb"), vf_onsets().items(), strict=False)
    return [(record, *donor) for record, donor in pairs]


def _patient(record: Path, donor: Path, onset: float) -> tuple[float, float, bool]:
    return judge(*played(record, donor, onset))


def _machine(recording: Recording, found: list[Episode]) -> str:
    rate, start = recording.rate, NAB_BASELINE / recording.rate
    alarms = merged(found, SAME_ALARM_SECONDS)
    raised = np.array([on * rate for on, _ in alarms if on >= start])
    within = np.array([(first <= raised) & (raised <= last) for first, last in NAB_WINDOWS])
    end = recording.samples / rate
    return (
        f"{within.any(axis=1).sum()} of 4 windows, {(~within.any(axis=0)).sum()} false, "
        f"on {overlap(alarms, [(start, end)]) / (end - start):.1%} of the time"
    )


def protocols() -> Iterator[tuple[str, str]]:
    results = Parallel(n_jobs=-1)(delayed(_patient)(*one) for one in patients())
    before, after, afresh = np.array(results).T
    yield (
        "L, mitdb",
        (
            f"on {after.mean():.1%} of the time (worst patient {after.max():.1%}), against "
            f"{before.mean():.1%} with no relearning; VF raises it afresh in "
            f"{afresh.sum():.0f} of {len(afresh)}"
        ),
    )
    recording = phasewatch.read(data_path(NAB_FILE))
    end = NAB_BASELINE / recording.rate
    model = phasewatch.train(recording, baseline=(0, end))
    for label, wait in {"L, NAB": 12 * 3600, "NAB, no relearning": None}.items():
        yield label, _machine(recording, changed(model, recording.values, wait))
    yield (
        "NAB, each new extreme",
        _machine(recording, watcher(new_extremes, recording, end)(recording)),
    )
