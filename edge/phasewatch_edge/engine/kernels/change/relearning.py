"""Collects statistics during relearning, and afterwards recognises the learned states."""

from phasewatch_edge.engine.kernels.change.profile import ENTRY, furthest, measure
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.profile import Profile
from phasewatch_edge.engine.state.change.relearning import CURRENT, LEARNED, LEFT, ROWS, Relearning


@kernel
def step(relearning: Relearning, profile: Profile) -> bool:
    """Say whether the signal has just entered or left a learned state."""
    relearning.since_switch += 1
    if relearning.counts[LEFT] > 1:
        relearning.counts[LEFT] -= 1
        if is_collecting(relearning) and (relearning.counts[LEFT] - 1) % relearning.row_period == 0:
            _add_row(relearning, profile)
    has_any = relearning.counts[LEARNED] > 0 or relearning.counts[CURRENT] >= 0
    return has_any and profile.seen % relearning.period == 0 and _recognise(relearning, profile)


@kernel
def is_collecting(relearning: Relearning) -> bool:
    """Relearning skips its first window, which may still hold the transition."""
    return 0 < relearning.counts[LEFT] <= relearning.length - relearning.window


@kernel
def collect(relearning: Relearning, chart: int, evidence: float) -> None:
    relearning.totals[chart] += evidence
    relearning.tallies[chart] += 1.0
    relearning.peaks[chart] = max(relearning.peaks[chart], evidence)


@kernel
def grace(relearning: Relearning) -> int:
    """The steps by which an alarm is delayed, so that a learned state can be recognised first."""
    return relearning.window + 2 * relearning.period if relearning.counts[LEARNED] > 0 else 0


@kernel
def _add_row(relearning: Relearning, profile: Profile) -> None:
    measure(profile, relearning.window)
    first = relearning.counts[ROWS] * len(profile.features)
    for place in range(len(profile.features)):
        relearning.rows[first + place] = profile.features[place]
    relearning.counts[ROWS] += 1


@kernel
def _recognise(relearning: Relearning, profile: Profile) -> bool:
    """Find the learned states whose bands hold every feature, and say whether that is a switch.

    Each chart and limit gets the largest allowance among them.
    """
    measure(profile, relearning.window)
    charts, before, now = len(relearning.granted), relearning.counts[CURRENT], -1
    for chart in range(charts):
        relearning.granted[chart] = 0.0
    for state in range(relearning.counts[LEARNED]):
        first, is_current = state * len(profile.features), state == before
        excess = furthest(profile, relearning.lows, relearning.highs, first, is_current)
        if excess <= (1.0 if is_current else ENTRY):
            now = before if now == before >= 0 else state
            relearning.last_seen[state] = profile.seen
            for chart in range(charts):
                allowed = relearning.allowances[state * charts + chart]
                relearning.granted[chart] = max(relearning.granted[chart], allowed)
    relearning.counts[CURRENT] = now
    return now != before
