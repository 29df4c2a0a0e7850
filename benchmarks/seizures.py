"""Protocol E: seizures. Two onsets and some short clips are very little data."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import phasewatch
from benchmarks import plain
from benchmarks.datasets import data_path
from benchmarks.segments import changed
from phasewatch import Recording
from phasewatch.evaluation.scores import length, szcore, within, without
from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, first_on, merged, overlap

CHB_BASELINE, CHB_SEIZURE = 25.0, (31.25, 71.25)
SIENA_BASELINE, SIENA_SEIZURE = 600.0, (1143.0, 1213.0)
BONN_BASELINE, BONN_RATE = 15.0, 173.61
# SzCORE accepts an alarm from 30 s before a seizure to 60 s after it.
EARLY, LATE = 30.0, 60.0

Watcher = Callable[[Recording], list[Episode]]
Trainer = Callable[[Recording, float], Watcher]  # Learns from the start to the given second.


def train_eeg(recording: Recording, end: float) -> Watcher:
    return partial(changed, phasewatch.train(recording, preset="eeg", baseline=(0, end)))


def read_chb() -> Recording:
    return phasewatch.read(data_path("chb01_03_16hz/edata_chb01_03.csv"), rate=16)


def chb(train: Trainer) -> str:
    return _one_seizure(train, read_chb(), CHB_BASELINE, CHB_SEIZURE)


def siena(train: Trainer) -> str:
    recording = phasewatch.read(data_path("siena/PN00-1_F8_64Hz.csv"), rate=64)
    return _one_seizure(train, recording, SIENA_BASELINE, SIENA_SEIZURE)


def bonn(train: Trainer) -> str:
    """Train on the start of each F file. Score its rest, and as long a piece of one S file."""
    split, shares = round(BONN_BASELINE * BONN_RATE), []
    files = (sorted(data_path(f"bonn/{kind}").glob("*.txt")) for kind in "FS")
    for pair in zip(*files, strict=True):
        calm, seizure = (np.loadtxt(path) for path in pair)
        watch = train(Recording.from_array(calm, rate=BONN_RATE), BONN_BASELINE)
        pieces = (Recording.from_array(one[split:], rate=BONN_RATE) for one in (seizure, calm))
        shares.append([length(watch(one)) * one.rate / one.samples for one in pieces])
    hits, false = np.count_nonzero(shares, axis=0)
    on, falsely_on = np.mean(shares, axis=0)
    return (
        f"alarms on {hits} of {len(shares)} S pieces and {false} of {len(shares)} F pieces; "
        f"on for {on:.1%} of the time in S and {falsely_on:.1%} in F"
    )


def _one_seizure(train: Trainer, recording: Recording, baseline: float, seizure: Episode) -> str:
    alarms = train(recording, baseline)(recording)
    watched = (baseline, recording.samples / recording.rate)
    seen = within(alarms, [watched])
    accepted = (seizure[0] - EARLY, seizure[1] + LATE)
    found = first_on(seen, *accepted)
    hit = "missed" if found is None else f"found at {found - seizure[0]:+.1f} s"
    quiet = without([watched], [accepted])
    false = sum(first_on([one], *accepted) is None for one in merged(seen, SAME_ALARM_SECONDS))
    wolf = f"{false} false alarms in {length(quiet) / 60:.0f} min"
    counts = szcore(alarms, [seizure], watched)
    outside = without([watched], [seizure])
    return (
        f"{hit}; {wolf if quiet else 'too short for any alarm to count as false'}; "
        f"SzCORE {counts.true_positives} of {counts.reference}, {counts.false_positives} false; "
        f"on for {length(seen) / length([watched]):.1%} of the time, "
        f"{overlap(seen, outside) / length(outside):.1%} outside the seizure"
    )


def protocols() -> Iterator[tuple[str, str]]:
    trainers: dict[str, Trainer] = {
        "`changed`": train_eeg,
        "line length": partial(plain.watcher, plain.line_length),
    }
    for name, train in trainers.items():
        yield f"E, chb01_03, {name}", chb(train)
        yield f"E, Siena PN00-1, {name}", siena(train)
        yield f"E, Bonn F against S, {name}", bonn(train)


if __name__ == "__main__":
    for label, result in protocols():
        print(f"{label}: {result}")
