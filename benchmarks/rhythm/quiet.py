"""Protocols B and J: high alarms on people who needed none."""

import csv
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.io import loadmat

from benchmarks.datasets import data_path
from benchmarks.rhythm.cases import Case, alarms_of, false_raises
from phasewatch.rhythm.noise import Noise, noise_gain
from phasewatch_edge import Model
from phasewatch_edge.engine.runner import Runner

ARRESTS = ("vf", "vt", "asystole")
_LONG_PAUSE = 3.5
_HANDHELD_RATE = 300.0


def quiet_hours(cases: Sequence[Case], kind: str | None = None, decibels: float = 0.0) -> str:
    """The signal's power is its median peak-to-peak height squared over 8, as for a sine."""
    noise, rng = Noise(data_path(""), half=1), np.random.default_rng(0)
    counts, unreadable = Counter[str](), 0.0
    for case in cases:
        record, values = case.record, case.channels(every=False)[0][:, 0]
        if kind:
            gain = noise_gain(values, record.rate, decibels)
            values = values + gain * noise.recorded(kind, record.rate, len(values), rng)
        alarms = alarms_of(case.runner(), values)
        long = np.flatnonzero(np.diff(record.beats) >= _LONG_PAUSE)
        excuses = record.vf + record.vt + [(record.beats[at], record.beats[at + 1]) for at in long]
        counts.update({one: len(false_raises(alarms[one], excuses)) for one in ARRESTS})
        unreadable += sum(off - on for on, off in alarms["lead_off"])
    seconds = sum(case.record.seconds for case in cases)
    each = ", ".join(f"{counts[name]} {name}" for name in ARRESTS)
    return (
        f"{3600 * counts.total() / seconds:.2f} false alarms an hour ({each} in "
        f"{seconds / 3600:.1f} h); lead_off {unreadable / seconds:.2%} of the time"
    )


def putting_it_on(model: Model) -> str:
    with data_path("cinc2017/REFERENCE.csv").open() as file:
        names = [name for name, label in csv.reader(file) if label == "N"]
    counts, alarmed = Counter[str](), 0
    for name in names:
        values = loadmat(data_path(f"cinc2017/{name}.mat"))["val"][0]
        alarms = alarms_of(Runner(model, _HANDHELD_RATE), values)
        counts.update(condition for condition, spans in alarms.items() if spans)
        alarmed += any(alarms[condition] for condition in ARRESTS)
    each = ", ".join(f"{count} {name}" for name, count in counts.items()) or "none"
    return f"{alarmed / len(names):.2%} ({alarmed} of {len(names)}); all conditions raised: {each}"
