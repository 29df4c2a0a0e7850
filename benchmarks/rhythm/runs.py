"""`vt` against the runs in a database's labelled beats."""

import re
from collections import Counter
from collections.abc import Sequence

from benchmarks.rhythm.cases import Case, false_raises
from phasewatch.rhythm.corpus import Record
from phasewatch.scanning.episodes import Episode, first_on

_SLOWEST = 100.0
_LATEST = 2.0  # Seconds after a run's last beat.


def found(cases: Sequence[Case], *, every: bool) -> str:
    """A false alarm is one with no run within 30 s."""
    tally, wrong = Counter[str](), []
    for case in cases:
        alarms, runs = case.alarms(every=every), _runs(case.record)
        for on, off in runs:
            hit = first_on(alarms["vt"] + alarms["vf"], on, off + _LATEST)
            tally.update(runs=1, found=hit is not None)
        for name in ("vf", "vt", "asystole"):
            raises = false_raises(alarms[name], runs + case.record.vf)
            wrong += [f"{name} in {case.record.path.name}"] * len(raises)
    return f"{tally['found']} of {tally['runs']} runs; false alarms: {', '.join(wrong) or 'none'}"


def _runs(record: Record) -> list[Episode]:
    """Three or more ventricular beats at over 100 a minute."""
    runs = [record.beats[slice(*one.span())] for one in re.finditer("V{3,}", record.symbols)]
    return [
        (one[0], one[-1]) for one in runs if 60 * (len(one) - 1) > _SLOWEST * (one[-1] - one[0])
    ]
