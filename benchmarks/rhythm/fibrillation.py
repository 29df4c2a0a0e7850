"""Protocols A and C for `vf`, and lasting `vt`."""

import statistics
from collections import Counter
from collections.abc import Sequence

from benchmarks.datasets import vf_onsets
from benchmarks.onset import judge, summary
from benchmarks.rhythm.cases import Case, false_raises
from phasewatch.scanning.episodes import first_on, merged, overlap


def onsets(cases: Sequence[Case]) -> str:
    times = vf_onsets()
    chosen = [(case, times[case.record.path]) for case in cases if case.record.path in times]
    return summary([judge(one.record.path.name, one.alarms()["vf"], at) for one, at in chosen])


def other_vf(cases: Sequence[Case], *, every: bool = False) -> str:
    delays, tally = [], Counter[str]()
    shared = labelled = alarmed = 0.0
    for case in cases:
        record, alarms = case.record, case.alarms(every=every)["vf"]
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


def lasting_vt(cases: Sequence[Case]) -> str:
    found = labelled = 0
    shared = seconds = 0.0
    for case in cases:
        alarms = case.alarms(every=True)
        spans = merged(alarms["vt"] + alarms["vf"])
        for on, off in case.record.vt:
            if off - on >= 8:
                found, labelled = found + (first_on(spans, on, off) is not None), labelled + 1
                shared, seconds = shared + overlap(spans, [(on, off)]), seconds + off - on
    return f"{found} of {labelled} episodes of 8 s or more; on for {shared / seconds:.0%} of them"
