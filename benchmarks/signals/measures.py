"""How protocol M scores one method's alarms on each set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.plain import Alarms
from benchmarks.signals.cases import Case
from phasewatch.arrays import Flags, Wholes

_TOP_LEAD = 100
_NAB_FALSE_COST = 0.11


@dataclass(frozen=True)
class Tally:
    events: int
    found: int
    false: int
    is_top: bool
    healthy: int  # Samples, and how many of them were in alarm.
    healthy_on: int
    faulty: int
    faulty_on: int
    early_on: float  # The share of the first third.
    hours: float
    nab: float


def tally(case: Case, alarms: Alarms) -> Tally:
    raises, is_event = alarms.raises, np.zeros(len(case.labels), bool)
    for first, stop in case.events:
        is_event[first:stop] = True
    return Tally(
        events=len(case.events),
        found=sum(any((first <= raises) & (raises < stop)) for first, stop in case.events),
        false=int((~is_event[raises]).sum()),
        is_top=any(first - _TOP_LEAD <= alarms.top < stop for first, stop in case.events),
        healthy=int((~is_event).sum()),
        healthy_on=int(alarms.on[~is_event].sum()),
        faulty=int(is_event.sum()),
        faulty_on=int(alarms.on[is_event].sum()),
        early_on=float(alarms.on[: len(alarms.on) // 3].mean()),
        hours=len(is_event) / case.rate / 3600,
        nab=_nab_score(case.events, raises, is_event),
    )


def _nab_score(events: Sequence[tuple[int, int]], raises: Wholes, is_event: Flags) -> float:
    """Its standard profile: an early raise earns up to 1, a miss costs 1, a false raise less."""

    def sigmoid(position: float) -> float:
        return -1.0 if position > 3 else float(2 / (1 + np.exp(5 * position)) - 1)

    score = 0.0
    for first, stop in events:
        hits = raises[(first <= raises) & (raises < stop)]
        score += sigmoid((hits[0] - stop) / (stop - first)) / sigmoid(-1) if len(hits) else -1
    for sample in raises[~is_event[raises]]:
        past = [(sample - stop + 1) / max(stop - first - 1, 1) for first, stop in events]
        score += _NAB_FALSE_COST * sigmoid(next((x for x in past[::-1] if x > 0), np.inf))
    return score


def _total(tallies: Sequence[Tally], name: str) -> float:
    return float(sum(getattr(one, name) for one in tallies))


def _counts(tallies: Sequence[Tally]) -> str:
    found, events, false = (_total(tallies, name) for name in ("found", "events", "false"))
    on = _total(tallies, "healthy_on") / _total(tallies, "healthy")
    return f"found {found:.0f} of {events:.0f}, {false:.0f} false, on {on:.1%}"


def _ucr(tallies: Sequence[Tally]) -> str:
    clean = np.mean([one.found == one.events and not one.false for one in tallies])
    return (
        f"top {_total(tallies, 'is_top') / len(tallies):.0%}, clean {clean:.0%}, {_counts(tallies)}"
    )


def _nab(tallies: Sequence[Tally]) -> str:
    score = 50 + 50 * _total(tallies, "nab") / _total(tallies, "events")
    return f"score {score:.1f}, {_counts(tallies)}"


def _hydraulic(tallies: Sequence[Tally]) -> str:
    faults, health = (
        _total(tallies, f"{x}_on") / _total(tallies, x) for x in ("faulty", "healthy")
    )
    return f"on {faults:.1%} in the faults, {health:.1%} in health"


def _bearings(tallies: Sequence[Tally]) -> str:
    early = _total(tallies, "early_on") / len(tallies)
    return f"found {_total(tallies, 'found'):.0f} of {len(tallies)}, on {early:.1%} of early life"


def _sleep(tallies: Sequence[Tally]) -> str:
    false, hours = _total(tallies, "false"), _total(tallies, "hours")
    on = _total(tallies, "healthy_on") / _total(tallies, "healthy")
    return f"{false / hours:.2f} false an hour ({false:.0f} in {hours:.1f} h), on {on:.1%}"


SUMMARIES: dict[str, Callable[[Sequence[Tally]], str]] = {
    "ucr": _ucr,
    "nab": _nab,
    "servers": _counts,
    "hydraulic": _hydraulic,
    "bearings": _bearings,
    "sleepedf": _sleep,
}
