"""The rhythm alarms, the beats and the heart rate, cross-validated by record.

Each record is scored by a model that was fitted without it. The models learn from the first half
of nstdb's noise, and are tested with the second.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from joblib import Parallel, delayed

from benchmarks.datasets import wfdb_records
from benchmarks.rhythm import atria, beats, fibrillation, hard_nights, icu, leads, quiet, runs
from benchmarks.rhythm.cases import Case, SeriesCase, held_out_cases
from phasewatch.rhythm import SHIPPED
from phasewatch.rhythm.corpus import read_record
from phasewatch.rhythm.noise import KINDS
from phasewatch_edge import load_model

Rows = list[tuple[str, str]]


def protocols() -> Iterator[tuple[str, str]]:
    yield from results(*held_out_cases())


def results(cases: Sequence[Case], series: Sequence[SeriesCase]) -> Iterator[tuple[str, str]]:
    jobs = (delayed(job)() for job in _jobs(cases, series))
    for rows in Parallel(n_jobs=-1, return_as="generator")(jobs):
        yield from rows


def _jobs(cases: Sequence[Case], series: Sequence[SeriesCase]) -> Iterator[Callable[[], Rows]]:
    def of(*databases: str) -> list[Case]:
        return [case for case in cases if case.record.database in databases]

    # No model learns from cpsc2021, afpdb or cinc2017, so the ready one is scored on them.
    ready, calm, mitdb = load_model(SHIPPED), of("nsrdb", "mitdb"), of("mitdb")
    atrial = [Case(read_record(path), ready) for path in wfdb_records("cpsc2021")]
    for every in (True, False):
        yield partial(_rows, icu.results, of("challenge2015"), every=every)
    yield partial(_row, "A, vf", fibrillation.onsets, of("cudb"))
    yield partial(_row, "C, vf", fibrillation.other_vf, of("vfdb"))
    yield partial(_row, "C, vf, both leads", fibrillation.other_vf, of("vfdb"), every=True)
    yield partial(_row, "C, vt or vf in labelled VT", fibrillation.lasting_vt, of("vfdb"))
    yield partial(_row, "B, clean", quiet.quiet_hours, calm)
    yield partial(_row, "B, cpsc2021", quiet.quiet_hours, atrial)
    for decibels in (12, 6):
        for kind in KINDS:
            label = f"B, {kind} at {decibels} dB"
            yield partial(_row, label, quiet.quiet_hours, calm, kind, decibels)
    yield partial(_row, "J", quiet.putting_it_on, ready)
    yield partial(_rows, hard_nights.results, of("mitdb", "cudb"))
    for database in ("afdb", "vitaldb"):
        own = [one for one in series if one.series.database == database]
        yield partial(_row, f"N, {database}, ours", atria.from_beats, own, is_rival=False)
        yield partial(_row, f"N, {database}, rival", atria.from_beats, own, is_rival=True)
    for finder in (atria.ours, atria.rival):
        for database, some in (("mitdb", mitdb), ("nsrdb", of("nsrdb")), ("cpsc2021", atrial)):
            label = f"N, {database}, {finder.__name__}"
            yield partial(_row, label, atria.from_signals, some, finder)
        yield partial(_row, f"N, afpdb, {finder.__name__}", atria.onsets, ready, finder)
    holters = [Case.unlabelled(path, ready) for path in wfdb_records("afpdb")]
    yield partial(_row, "Two leads", leads.unwatched, [*cases, *atrial, *holters])
    yield partial(_rows, leads.bad_leads, ready)
    for every, used in ((False, "first lead"), (True, "both leads")):
        for database in ("svdb", "mitdb"):
            yield partial(_row, f"Runs, {database}, {used}", runs.found, of(database), every=every)
        label = f"Beats, svdb, {used}"
        yield partial(_row, label, beats.matched, of("svdb"), beats.ours, every=every)
    yield partial(_row, "Heart rate", beats.heart_rate, mitdb)
    for noise in (None, "em", "ma"):
        label = f"Beats, {noise} at 6 dB" if noise else "Beats, clean"
        match = partial(beats.matched, mitdb, kind=noise)
        yield partial(_row, f"{label}, both leads", match, beats.ours, every=True)
        for detector in (beats.ours, beats.sleepecg, beats.xqrs):
            yield partial(_row, f"{label}, first lead, {detector.__name__}", match, detector)


def _row(label: str, measure: Callable[..., str], *arguments: object, **options: object) -> Rows:
    return [(label, measure(*arguments, **options))]


def _rows(
    measure: Callable[..., Iterator[tuple[str, str]]], *arguments: object, **options: object
) -> Rows:
    return list(measure(*arguments, **options))
