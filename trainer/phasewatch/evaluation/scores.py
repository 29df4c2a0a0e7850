"""Counts for one condition, which add up over records."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import TypeVar

from phasewatch.scanning.episodes import SAME_ALARM_SECONDS, Episode, first_on, merged, overlap

EARLY_SECONDS = 5.0  # An alarm that is on this long before an onset is a hit.
PROMPT_SECONDS = 10.0  # Even a shorter event may be hit this long after its onset.
MARGIN_SECONDS = 30.0  # A raise this near an event is not false.
EC57_SKIP_SECONDS = 300.0
# timescoring holds several masks at 10 Hz.
SZCORE_LONGEST_SECONDS = 100 * 86400.0


@dataclass(frozen=True)
class Ec57:
    reference: int = 0
    reference_matched: int = 0
    detected: int = 0
    detected_matched: int = 0
    reference_seconds: float = 0.0
    detected_seconds: float = 0.0
    shared_seconds: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class Szcore:
    reference: int = 0
    true_positives: int = 0
    false_positives: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Score:
    delays: list[float | None]  # One for each event; None is a miss.
    onsets: list[float]
    false_alarms: list[float]  # When each was raised.
    scored_seconds: float
    on_seconds: float
    quiet_seconds: float  # The scored time in which a raise is false.
    falsely_on_seconds: float
    ec57: Ec57
    ec57_after_5_min: Ec57
    szcore: Szcore


Counts = TypeVar("Counts", Ec57, Szcore)


def score(
    alarms: Sequence[Episode],
    events: Sequence[Episode],
    scored: Sequence[Episode],
    excused: Sequence[Episode] = (),
    stand_ins: Sequence[Episode] = (),
    neutral: Sequence[Episode] = (),
) -> Score:
    """Judge alarms within `scored`. Near `excused` an alarm is neither wanted nor false.

    `stand_ins` are more urgent alarms. They can hit an event, and are never false here.
    `neutral` time counts for neither side, nor does an alarm that meets it and no event.
    """
    events, excused, timed = merged(events), [*excused, *neutral], without(scored, neutral)
    near = [(start - MARGIN_SECONDS, end + MARGIN_SECONDS) for start, end in [*events, *excused]]
    quiet = without(scored, near)
    wanted = [event for event in events if _holds(scored, event[0])]
    seen = within(alarms, timed)
    sounded = within([*alarms, *stand_ins], scored)
    credited = merged([*alarms, *within(stand_ins, events)])
    judged = _judged(credited, events, neutral)
    late = without(scored, [(0.0, EC57_SKIP_SECONDS)])
    return Score(
        delays=[_delay(sounded, event) for event in wanted],
        onsets=[start for start, _ in wanted],
        false_alarms=[on for on, _ in merged(alarms, SAME_ALARM_SECONDS) if _holds(quiet, on)],
        scored_seconds=length(timed),
        on_seconds=length(seen),
        quiet_seconds=length(quiet),
        falsely_on_seconds=overlap(alarms, quiet),
        ec57=ec57(credited, events, scored, neutral),
        ec57_after_5_min=ec57(credited, events, late, neutral),
        szcore=_added(Szcore, (szcore(judged, events, period) for period in scored)),
    )


def pooled(scores: Sequence[Score]) -> Score:
    return Score(
        delays=[delay for one in scores for delay in one.delays],
        onsets=[onset for one in scores for onset in one.onsets],
        false_alarms=[time for one in scores for time in one.false_alarms],
        scored_seconds=sum(one.scored_seconds for one in scores),
        on_seconds=sum(one.on_seconds for one in scores),
        quiet_seconds=sum(one.quiet_seconds for one in scores),
        falsely_on_seconds=sum(one.falsely_on_seconds for one in scores),
        ec57=_added(Ec57, (one.ec57 for one in scores)),
        ec57_after_5_min=_added(Ec57, (one.ec57_after_5_min for one in scores)),
        szcore=_added(Szcore, (one.szcore for one in scores)),
    )


def ec57(
    alarms: Sequence[Episode],
    events: Sequence[Episode],
    periods: Sequence[Episode],
    neutral: Sequence[Episode],
) -> Ec57:
    """Any overlap is a match, with no tolerance and no merging."""
    alarms, events = within(alarms, periods), within(events, periods)
    judged, timed = _judged(alarms, events, neutral), without(periods, neutral)
    on, wanted = within(alarms, timed), within(events, timed)
    return Ec57(
        reference=len(events),
        reference_matched=sum(overlap([event], alarms) > 0 for event in events),
        detected=len(judged),
        detected_matched=sum(overlap([alarm], events) > 0 for alarm in alarms),
        reference_seconds=length(wanted),
        detected_seconds=length(on),
        shared_seconds=overlap(on, wanted),
        seconds=length(timed),
    )


def szcore(alarms: Sequence[Episode], events: Sequence[Episode], period: Episode) -> Szcore:
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    origin, seconds = period[0], period[1] - period[0]
    if not 1 <= seconds <= SZCORE_LONGEST_SECONDS:
        return Szcore()
    reference, detected = (
        [(start - origin, end - origin) for start, end in within(spans, [period])]
        for spans in (events, alarms)
    )
    steps = round(10 * seconds)
    found = EventScoring(Annotation(reference, 10, steps), Annotation(detected, 10, steps))
    return Szcore(found.refTrue, found.tp, found.fp, seconds)


def length(spans: Iterable[Episode]) -> float:
    return sum(end - start for start, end in spans)


def within(spans: Iterable[Episode], periods: Sequence[Episode]) -> list[Episode]:
    """The parts of the spans that lie in the periods. Instants are kept."""
    return [
        (max(start, first), min(end, last))
        for start, end in spans
        for first, last in periods
        if start < last and (end > first or start == first)
    ]


def without(spans: Iterable[Episode], holes: Iterable[Episode]) -> list[Episode]:
    edges = [-float("inf"), *(edge for hole in merged(holes) for edge in hole), float("inf")]
    return within(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def _judged(
    alarms: Sequence[Episode], events: Sequence[Episode], neutral: Sequence[Episode]
) -> list[Episode]:
    return [one for one in alarms if not overlap([one], neutral) or overlap([one], events)]


def _holds(periods: Iterable[Episode], time: float) -> bool:
    return any(start <= time < end for start, end in periods)


def _delay(alarms: Sequence[Episode], event: Episode) -> float | None:
    onset, end = event
    hit = first_on(alarms, onset - EARLY_SECONDS, max(end, onset + PROMPT_SECONDS))
    return None if hit is None else hit - onset


def _added(kind: type[Counts], parts: Iterable[Counts]) -> Counts:
    return kind(*map(sum, zip(*map(astuple, parts), strict=True)))
