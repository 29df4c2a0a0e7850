"""Labelled inputs for the classifier of fibrillation, from clips run through the kernel."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasewatch.arrays import Reals
from phasewatch.rhythm import faults
from phasewatch.rhythm.content import untrained_model
from phasewatch.rhythm.corpus import ALARM_SECONDS, Record, touches, within
from phasewatch.rhythm.noise import Noise
from phasewatch.scanning.episodes import Episode
from phasewatch.scanning.rhythm_tracing import trace_judgements
from phasewatch_edge.engine.runner import Runner

UNKNOWN = -1
_CLIP_SECONDS = 30.0
# How many clips to take from anywhere in a record, around its fibrillation, and to end in arrest.
_CLIPS = {
    "cudb": (60, 36, 5),
    "vfdb": (80, 50, 12),
    "mitdb": (60, 6, 14),
    "nsrdb": (60, 0, 14),
    "challenge2015": (14, 0, 3),
}
_CALM = ("mitdb", "nsrdb", "challenge2015")
_MIMIC_SHARE = 0.24  # Of their clips.
_KEPT_SHARE = 0.25  # Neighbouring judgements say much the same.

Labels = NDArray[np.int8]


@dataclass(frozen=True)
class Examples:
    inputs: NDArray[np.float32]
    vf: Labels  # 1, 0 or UNKNOWN.


def teaches(record: Record) -> bool:
    """Of the ICU alarms, only those of an arrest say anything about fibrillation."""
    return record.database in _CLIPS and record.alarm in ("", "vf", "asystole")


def record_examples(record: Record, noise: Noise) -> Examples:
    rng = np.random.default_rng(zlib.crc32(f"{record.database}/{record.path.name}".encode()))
    model, leads = untrained_model(), record.leads()
    inputs, vf = [], []
    for start, in_arrest in _clip_starts(record, rng):
        first, count = round(start * record.rate), round(_CLIP_SECONDS * record.rate)
        values = leads[first : first + count, rng.integers(leads.shape[1])]
        if len(values) < count / 2 or np.isnan(values).mean() > 0.5:
            continue
        arrest = rng.choice([0, rng.uniform(6, 16)], p=[0.3, 0.7]) if in_arrest else np.inf
        has_vf = touches(record.vf, np.array([start]), np.array([start + _CLIP_SECONDS]))[0]
        bursts: list[Episode] = []
        if in_arrest:
            values = faults.arrested(values, record.rate, round(arrest * record.rate), noise, rng)
        elif record.database in _CALM and not has_vf and rng.random() < _MIMIC_SHARE:
            values, bursts = _with_mimic(values, record.rate, rng)
        else:
            values = faults.degraded(values, record.rate, noise, rng, 12 if has_vf else 5)
        speed = np.exp(rng.uniform(-1, 1) * (0.3 if has_vf else 0.15))
        trace = trace_judgements(Runner(model, record.rate * speed), values)
        times = trace.seconds * speed
        # The first seconds of fibrillation are rare, and matter most.
        kept = touches([(on + 1, on + 6) for on, _ in record.vf], start + times, start + times)
        kept |= rng.random(len(times)) < _KEPT_SHARE
        times = times[kept]
        is_vf = _labels(record, start + times)
        # While a burst lasts, nothing tells it from the onset of flutter.
        is_vf[touches(bursts, times - 0.2, times) | (times > arrest)] = UNKNOWN
        is_vf[times > arrest + 2] = 0
        inputs.append(trace.inputs[kept].astype(np.float32))
        vf.append(is_vf)
    if not inputs:
        return Examples(np.empty((0, 0), np.float32), np.empty(0, np.int8))
    return Examples(np.vstack(inputs), np.concatenate(vf))


def _with_mimic(values: Reals, rate: float, rng: faults.Random) -> tuple[Reals, list[Episode]]:
    """With an artefact that resembles fibrillation. Also gives the times of any bursts."""
    if rng.random() < 0.25:
        return faults.with_bursts(values, rate, rng)
    return (faults.chattering if rng.random() < 0.35 else faults.shaken)(values, rate, rng), []


def _clip_starts(record: Record, rng: np.random.Generator) -> Iterator[tuple[float, bool]]:
    anywhere, around_vf, arrests = _CLIPS[record.database]
    latest = max(record.seconds - _CLIP_SECONDS, 0)
    for index in range(anywhere + arrests):
        yield rng.uniform(0, latest), index >= anywhere
    for _ in range(4 if record.alarm == "vf" else 0):
        yield min(ALARM_SECONDS - _CLIP_SECONDS, latest), False
    for index in range(around_vf if record.vf else 0):
        on, off = record.vf[rng.integers(len(record.vf))]
        start = on - rng.uniform(4, 22) if index % 3 else rng.uniform(on, off)
        yield float(np.clip(start, 0, latest)), False


def _labels(record: Record, times: Reals) -> Labels:
    vf = np.full(len(times), UNKNOWN, np.int8)
    if record.alarm:
        # Only the alarm was judged. A record that ends in a false one is taken to hold no VF.
        vf[:] = UNKNOWN if record.alarm_is_true else 0
        return vf
    clear = ~touches(record.vf, times - 2.5, times + 1)
    still = within(record.asystole, times - 4, times)
    if len(record.beats):
        beats = np.searchsorted(record.beats, [times - 3, times - 0.2])
        organised = clear & (beats[1] > beats[0])
    else:
        organised = clear & ~touches(record.asystole + record.noise, times - 4, times)
    # Ventricular tachycardia shades into flutter, so it teaches neither way. cudb does not
    # label it, but it often leads into the fibrillation.
    lead_in = 10 if record.database == "cudb" else 0
    doubtful = touches(record.vt, times - 2.5, times) | touches(record.vf, times, times + lead_in)
    vf[(organised | still) & ~doubtful] = 0
    vf[within(record.vf, times - 1.75, times) & ~touches(record.noise, times - 2, times)] = 1
    return vf
