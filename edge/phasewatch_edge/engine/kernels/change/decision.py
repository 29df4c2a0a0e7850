"""Raises `changed` at a severity over 1, clears it after calm, and renews it if it worsens."""

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.decision import WHOLE, Decision

# A chart or limit renews the alarm at WORSE times its own announced severity. It must also reach
# LEAD times its channel's, so that a minor statistic's swings cannot renew it.
WORSE, LEAD = 2.0, 1.5
# One that had no part in the alarm counts as announced at this severity.
LEAST_ANNOUNCED = 0.75
# One fault may spread from channel to channel. So each renewal makes the next wait this many times
# longer, up to a limit, unless the whole severity is worse too.
BACKOFF, MOST_BACKOFF = 4, 256
PAUSES_BRIDGED, CYCLE_TOLERANCE = 2, 0.1
# Reviews up to this many times the age of the first may raise the announced severity as well as
# lower it, since a noisy change takes that long to show its usual peaks.
YOUTH = 16


@kernel
def step(decision: Decision, is_held: bool, grace: int) -> bool:
    """Give whether to renew the alarm. `is_held` says that a chart or limit is still high."""
    decision.calm, decision.busy = (0, decision.busy + 1) if is_held else (decision.calm + 1, 0)
    decision.since_onset += 1
    if decision.busy > max(decision.relapse, decision.cycle):
        decision.holding = decision.hold
    if decision.on or decision.waiting:
        decision.last_peak = decision.last_peak if decision.worsening else decision.peak
        decision.peak = max(decision.peak, decision.severity)
    else:
        decision.peak = decision.severity
    if not decision.on:
        decision.off += 1
        if decision.waiting or decision.severity > 1.0:
            decision.waiting += 1
            if decision.waiting > grace:
                _begin(decision)
        return False
    if decision.calm > decision.holding:
        decision.on = decision.off = 0
        return False
    decision.on += 1
    is_renewed, decision.worsening = False, 0
    for place in range(len(decision.severities)):
        own = WORSE * decision.announced[decision.owns[place]]
        bar = max(own, LEAD * decision.announced[decision.channels[place]])
        decision.over[place] = decision.over[place] + 1 if decision.severities[place] > bar else 0
        decision.worsening |= decision.over[place]
        is_renewed |= is_worse(decision, place)
    if not is_renewed:
        _follow(decision)
    return is_renewed


@kernel
def is_worse(decision: Decision, place: int) -> bool:
    """Whether a chart or limit has been worse than announced for long enough to renew.

    It must outlast the statistic's memory, or the step that ends a change would renew the alarm.
    """
    is_worst = decision.severities[place] > WORSE * decision.announced[WHOLE]
    wait = (1 if is_worst else decision.backoff) * decision.settling + decision.lags[place]
    return decision.on > wait and decision.over[place] > decision.memories[place]


@kernel
def renew(decision: Decision) -> None:
    decision.renewals, decision.peak = decision.renewals + 1, decision.severity
    decision.backoff = min(BACKOFF * decision.backoff, MOST_BACKOFF)
    _announce(decision)


@kernel
def _begin(decision: Decision) -> None:
    """Raise the alarm.

    If it is back soon, or one cycle later, the change is intermittent. The hold time then grows to
    bridge pauses like the last, until the change proves steady.
    """
    is_in_step = abs(decision.since_onset - decision.cycle) < CYCLE_TOLERANCE * decision.cycle
    pause = decision.off if decision.off <= decision.relapse or is_in_step else 0
    decision.holding, decision.since_onset = decision.hold + PAUSES_BRIDGED * pause, 0
    decision.waiting, decision.calm, decision.last_peak = 0, 0, decision.peak
    decision.backoff = 1
    for part in range(len(decision.announced)):
        decision.announced[part] = LEAST_ANNOUNCED
    _announce(decision)


@kernel
def _announce(decision: Decision) -> None:
    decision.on, decision.review, decision.worsening = 1, decision.settling + decision.cycle, 0
    for place in range(len(decision.over)):
        decision.over[place] = 0
    for part in range(len(decision.recent)):
        decision.recent[part] = LEAST_ANNOUNCED
    _follow(decision)


@kernel
def _follow(decision: Decision) -> None:
    """Track the severity that the alarm stands for.

    Peaks count towards it while the change settles. At reviews, whose spacing doubles, it falls to
    the recent peak, so that an old peak cannot hide a later fault.
    """
    for place in range(len(decision.severities)):
        _note(decision, place, WHOLE)
        _note(decision, place, decision.channels[place])
        _note(decision, place, decision.owns[place])
    if decision.on == decision.review:
        is_young = decision.review <= YOUTH * (decision.settling + decision.cycle)
        decision.review *= 2
        for part in range(len(decision.announced)):
            if is_young or decision.recent[part] < decision.announced[part]:
                decision.announced[part] = decision.recent[part]
            decision.recent[part] = LEAST_ANNOUNCED


@kernel
def _note(decision: Decision, place: int, part: int) -> None:
    decision.recent[part] = max(decision.recent[part], decision.severities[place])
    if decision.on <= decision.settling + decision.lags[place]:
        decision.announced[part] = max(decision.announced[part], decision.severities[place])
