"""Every figure of the README's tables, with the shipped model and the default settings."""

import logging
from collections.abc import Iterator

from benchmarks import machines, segments, signals
from benchmarks.datasets import data_path
from benchmarks.rhythm import atria, fibrillation, icu, quiet
from benchmarks.rhythm.cases import Case, SeriesCase
from phasewatch.rhythm import SHIPPED
from phasewatch.rhythm.atria.series import read_series
from phasewatch.rhythm.corpus import read_records
from phasewatch_edge import load_model


def rows() -> Iterator[tuple[str, str]]:
    ready, records = load_model(SHIPPED), read_records(data_path(""))

    def of(*databases: str) -> list[Case]:
        return [Case(record, ready) for record in records if record.database in databases]

    yield "A, vf", fibrillation.onsets(of("cudb"))
    yield "B, clean", quiet.quiet_hours(of("nsrdb", "mitdb"))
    for every in (True, False):
        yield next(icu.results(of("challenge2015"), every=every))
    afdb = [SeriesCase(one, ready) for one in read_series(data_path("")) if one.database == "afdb"]
    yield "N, afdb", atria.from_beats(afdb, is_rival=False)
    yield from segments.protocols()
    for name, method in {"`changed`": machines.ours, "PCA T²": machines.pca("T²")}.items():
        yield f"I, skab, {name}", machines.skab(method, machines.skab_runs())
    yield from signals.protocols()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("| Protocol | Result |\n|---|---|")
    for label, line in rows():
        print(f"| {label} | {line} |", flush=True)
