"""Protocol D: which alarms of commercial ICU monitors we keep."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from benchmarks.rhythm.cases import Alarms, Case, false_raises
from phasewatch.rhythm.corpus import ALARM_SECONDS
from phasewatch.scanning.episodes import first_on, overlap
from phasewatch_edge.events import RHYTHM_CONDITIONS

MATCHING = {
    "asystole": ("asystole",),
    "bradycardia": ("bradycardia", "asystole"),
    "tachycardia": ("tachycardia", "vt"),
    "vt": ("vt", "vf"),
    "vf": ("vf",),
}
_UNLABELLED_SECONDS = 280.0


def results(cases: Sequence[Case], *, every: bool) -> Iterator[tuple[str, str]]:
    label = "D, all channels" if every else "D, first lead"
    found = [(case, case.alarms(every=every)) for case in cases]
    yield label, score(found)
    yield f"{label}, records set aside", score(_set_aside(found))
    for alarm in MATCHING:
        yield f"{label}, {alarm}", _tally([one for one in found if one[0].record.alarm == alarm])
    calm = [alarms for case, alarms in found if not case.record.alarm_is_true]
    seconds, rates = len(calm) * _UNLABELLED_SECONDS, []
    for name in (*RHYTHM_CONDITIONS, "lead_off"):
        raises = sum(on < _UNLABELLED_SECONDS for one in calm for on in false_raises(one[name], []))
        on = sum(overlap(one[name], [(0, _UNLABELLED_SECONDS)]) for one in calm)
        rates.append(f"{name} {3600 * raises / seconds:.1f} ({on / seconds:.1%})")
    yield f"{label}, raises an hour (time on) before a false alarm", ", ".join(rates)


def score(found: Sequence[tuple[Case, Alarms]]) -> str:
    counts = Counter((case.record.alarm_is_true, _is_kept(case, alarms)) for case, alarms in found)
    right = counts[True, True] + counts[False, False]
    total = right + counts[False, True] + 5 * counts[True, False]
    return f"score {100 * right / total:.1f}; {_tally(found).partition('; lost')[0]}"


def _set_aside(found: Sequence[tuple[Case, Alarms]]) -> list[tuple[Case, Alarms]]:
    """A quarter of the `b`, `t` and `v` records. The first design did not see them."""
    kinds = product(("bradycardia", "tachycardia", "vt"), (True, False))
    groups = [
        [one for one in found if (one[0].record.alarm, one[0].record.alarm_is_true) == kind]
        for kind in kinds
    ]
    return [one for group in groups for one in group[1::4]]


def _is_kept(case: Case, alarms: Alarms) -> bool:
    spans = [span for name in MATCHING[case.record.alarm] for span in alarms[name]]
    return first_on(spans, ALARM_SECONDS - 15, ALARM_SECONDS) is not None


def _tally(found: Sequence[tuple[Case, Alarms]]) -> str:
    true = {c.record.path.name: _is_kept(c, a) for c, a in found if c.record.alarm_is_true}
    false = [_is_kept(case, alarms) for case, alarms in found if not case.record.alarm_is_true]
    lost = ", ".join(name for name, is_kept in true.items() if not is_kept) or "none"
    return (
        f"{sum(true.values())} of {len(true)} true alarms kept, "
        f"{false.count(False)} of {len(false)} false ones dropped; lost: {lost}"
    )
