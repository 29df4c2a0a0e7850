"""Protocols A to D for `vf` and `asystole`, and the heart rate, cross-validated by record.

Each record is scored by a model that was fitted without it. The models learn from the first half
of nstdb's noise, and are tested with the second.
"""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.datasets import data_path, vf_onsets
from benchmarks.onset import judge, summary
from phasewatch.arrays import Reals
from phasewatch.rhythm.corpus import Record, read_records
from phasewatch.rhythm.examples import Examples
from phasewatch.rhythm.fitting import fit, gather
from phasewatch.rhythm.noise import KINDS, Noise, noise_gain
from phasewatch.scanning.episodes import (
    SAME_ALARM_SECONDS,
    Episode,
    episodes,
    first_on,
    merged,
    overlap,
)
from phasewatch.scanning.rhythm_tracing import trace_rhythm
from phasewatch_edge import Model, Monitor

FOLDS = 5
EXCUSED_SECONDS = 30.0
HIGH = ("vf", "asystole")


@dataclass(frozen=True)
class Case:
    record: Record
    model: Model
    values: Reals  # The first lead.

    def alarms(self, values: Reals | None = None) -> dict[str, list[Episode]]:
        monitor = Monitor(self.model, rate=self.record.rate)
        found = monitor.push(self.values if values is None else values)
        return {name: episodes(found, [name], self.record.seconds) for name in (*HIGH, "lead_off")}


def held_out_cases(records: Sequence[Record], examples: Sequence[Examples]) -> list[Case]:
    cases = []
    for fold in range(FOLDS):
        model = fit([one for place, one in enumerate(examples) if place % FOLDS != fold], [])
        cases += [Case(one, model, one.leads()[:, 0].copy()) for one in records[fold::FOLDS]]
    return sorted(cases, key=lambda case: case.record.path)


def false_raises(alarms: list[Episode], excuses: list[Episode]) -> list[float]:
    return [
        on
        for on, _ in merged(alarms, SAME_ALARM_SECONDS)
        if first_on(excuses, on - EXCUSED_SECONDS, on + EXCUSED_SECONDS) is None
    ]


def onsets(cases: Sequence[Case]) -> str:
    times = vf_onsets()
    chosen = [(case, times[case.record.path]) for case in cases if case.record.path in times]
    return summary([judge(one.record.path.name, one.alarms()["vf"], at) for one, at in chosen])


def quiet_hours(cases: Sequence[Case], kind: str | None = None, decibels: float = 0.0) -> str:
    """The signal's power is its median peak-to-peak height squared over 8, as for a sine."""
    noise, rng = Noise(data_path(""), half=1), np.random.default_rng(0)
    counts, unreadable = Counter[str](), 0.0
    for case in cases:
        record, values = case.record, case.values
        if kind:
            gain = noise_gain(values, record.rate, decibels)
            values = values + gain * noise.recorded(kind, record.rate, len(values), rng)
        alarms = case.alarms(values)
        counts.update({one: len(false_raises(alarms[one], record.vf + record.vt)) for one in HIGH})
        unreadable += sum(off - on for on, off in alarms["lead_off"])
    seconds = sum(case.record.seconds for case in cases)
    return (
        f"{3600 * counts.total() / seconds:.2f} false alarms an hour ({counts['vf']} vf and "
        f"{counts['asystole']} asystole in {seconds / 3600:.1f} h); "
        f"lead_off {unreadable / seconds:.2%} of the time"
    )


def other_vf(cases: Sequence[Case]) -> str:
    delays, tally = [], Counter[str]()
    shared = labelled = alarmed = 0.0
    for case in cases:
        record, alarms = case.record, case.alarms()["vf"]
        for on, off in record.vf:
            hit = first_on(alarms, on, off)
            tally.update(labelled=1, found=hit is not None, long=off - on >= 8)
            if hit is not None and off - on >= 8:
                delays.append(hit - on)
        tally.update(
            raised=len(alarms),
            right=sum(first_on(record.vf, *alarm) is not None for alarm in alarms),
            false=len(false_raises(alarms, record.vf + record.vt + record.asystole)),
        )
        shared += overlap(alarms, record.vf)
        labelled += sum(off - on for on, off in record.vf)
        alarmed += sum(off - on for on, off in alarms)
    hours = sum(case.record.seconds for case in cases) / 3600
    return (
        f"{len(delays)} of {tally['long']} episodes of 8 s or more, median delay "
        f"{statistics.median(delays):.1f} s; {tally['false'] / hours:.1f} false alarms an hour "
        f"({tally['false']} in {hours:.1f} h); EC57 over all {tally['labelled']} episodes: "
        f"episode sensitivity {tally['found'] / tally['labelled']:.0%}, predictivity "
        f"{tally['right'] / tally['raised']:.0%}; duration sensitivity {shared / labelled:.0%}, "
        f"predictivity {shared / alarmed:.0%}"
    )


def icu_alarms(cases: Sequence[Case], condition: str) -> str:
    agreed: dict[bool, dict[str, bool]] = {True: {}, False: {}}
    for case in cases:
        if case.record.alarm == condition:
            on = first_on(case.alarms()[condition], 285, 300) is not None
            agreed[case.record.alarm_is_true][case.record.path.name] = on
    lost = [name for name, on in agreed[True].items() if not on]
    left = [name for name, on in agreed[False].items() if on]
    true, false = len(agreed[True]), len(agreed[False])
    return (
        f"{true - len(lost)} of {true} true alarms kept, {false - len(left)} of {false} false "
        f"ones dropped; lost: {', '.join(lost) or 'none'}; left: {', '.join(left) or 'none'}"
    )


def heart_rate(cases: Sequence[Case]) -> str:
    """Against the mean of the last 8 labelled intervals, four times a second."""
    parts = []
    for case in cases:
        trace, beats = trace_rhythm(case.model, case.values, case.record.rate), case.record.beats
        newest = np.searchsorted(beats, trace.seconds - 0.25) - 1
        rates, newest = trace.heart_rate[newest >= 8], newest[newest >= 8]
        parts.append(np.abs(rates - 8 * 60 / (beats[newest] - beats[newest - 8])))
    errors = np.concatenate(parts)
    shown = errors[~np.isnan(errors)]
    return (
        f"shown {len(shown) / len(errors):.1%} of the time; "
        f"mean error {shown.mean():.1f} a minute, within 5 a minute for {np.mean(shown <= 5):.1%}"
    )


def results(cases: Sequence[Case]) -> Iterator[tuple[str, str]]:
    def of(*databases: str) -> list[Case]:
        return [case for case in cases if case.record.database in databases]

    yield "A, vf", onsets(of("cudb"))
    yield "B, vf and asystole", quiet_hours(of("nsrdb", "mitdb"))
    yield "C, vf", other_vf(of("vfdb"))
    for condition in HIGH:
        yield f"D, {condition}", icu_alarms(of("challenge2015"), condition)
    yield "Heart rate, mitdb", heart_rate(of("mitdb"))
    for decibels in (12, 6):
        for kind in KINDS:
            label = f"B, with noise {kind} at {decibels} dB"
            yield label, quiet_hours(of("nsrdb", "mitdb"), kind, decibels)


def protocols() -> Iterator[tuple[str, str]]:
    records = read_records(data_path(""))
    yield from results(held_out_cases(records, gather(records, data_path(""))))


if __name__ == "__main__":
    for label, line in protocols():
        print(f"{label}: {line}", flush=True)
