"""Takes notes during a lesson, and afterwards recognises the state that it taught."""

from phasewatch_edge.engine.kernels.change.profile import ENTRY, furthest, measure
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.lessons import CURRENT, LEARNED, LEFT, ROWS, Lessons
from phasewatch_edge.engine.state.change.profile import Profile


@kernel
def step(lessons: Lessons, profile: Profile) -> bool:
    """Say whether the signal has just entered or left a learned state."""
    lessons.since_switch += 1
    if lessons.counts[LEFT] > 1.0:
        lessons.counts[LEFT] -= 1.0
        if is_noting(lessons) and int(lessons.counts[LEFT] - 1.0) % lessons.row_period == 0:
            _add_row(lessons, profile)
    has_any = lessons.counts[LEARNED] > 0.0 or lessons.counts[CURRENT] >= 0.0
    return has_any and profile.seen % lessons.period == 0 and _recognise(lessons, profile)


@kernel
def is_noting(lessons: Lessons) -> bool:
    """A lesson's first window may still hold the change that led to it."""
    return 0.0 < lessons.counts[LEFT] <= lessons.length - lessons.window


@kernel
def note(lessons: Lessons, chart: int, evidence: float) -> None:
    lessons.totals[chart] += evidence
    lessons.tallies[chart] += 1.0
    lessons.peaks[chart] = max(lessons.peaks[chart], evidence)


@kernel
def grace(lessons: Lessons) -> int:
    """The steps that it may take to recognise a learned state. An alarm waits so long."""
    return lessons.window + 2 * lessons.period if lessons.counts[LEARNED] > 0.0 else 0


@kernel
def _add_row(lessons: Lessons, profile: Profile) -> None:
    measure(profile, lessons.window)
    first = int(lessons.counts[ROWS]) * len(profile.gauges)
    for place in range(len(profile.gauges)):
        lessons.rows[first + place] = profile.gauges[place]
    lessons.counts[ROWS] += 1.0


@kernel
def _recognise(lessons: Lessons, profile: Profile) -> bool:
    """Grant each chart the most that any lesson allows whose bands hold every gauge."""
    measure(profile, lessons.window)
    charts, before, now = len(lessons.granted), int(lessons.counts[CURRENT]), -1
    for chart in range(charts):
        lessons.granted[chart] = 0.0
    for lesson in range(int(lessons.counts[LEARNED])):
        first, is_current = lesson * len(profile.gauges), lesson == before
        excess = furthest(profile, lessons.lows, lessons.highs, first, is_current)
        if excess <= (1.0 if is_current else ENTRY):
            now = before if now == before >= 0 else lesson
            lessons.last_seen[lesson] = profile.seen
            for chart in range(charts):
                allowed = lessons.allowances[lesson * charts + chart]
                lessons.granted[chart] = max(lessons.granted[chart], allowed)
    lessons.counts[CURRENT] = now
    return now != before
