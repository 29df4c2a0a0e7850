"""During an alarm, detects that the signal has left the baseline's bands and then returned."""

from phasewatch_edge.engine.kernels.change.profile import ENTRY, furthest, measure
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.profile import LOOKS_A_WINDOW, Profile
from phasewatch_edge.engine.state.change.return_to_baseline import ReturnToBaseline

FAR = 1.25
# The onset of even a subtle change disturbs one window, so leaving must last for two.
LOOKS_AWAY, LOOKS_BACK = 2 * LOOKS_A_WINDOW, LOOKS_A_WINDOW


@kernel
def step(tracker: ReturnToBaseline, profile: Profile, in_alarm: bool) -> bool:
    """Say whether the signal has just returned to baseline."""
    tracker.since += 1
    if not in_alarm:
        tracker.away = tracker.back = 0
    elif len(tracker.lows) and profile.seen % tracker.period == 0:
        measure(profile, tracker.window)
        excess = furthest(profile, tracker.lows, tracker.highs, 0, False)
        if tracker.away < LOOKS_AWAY:
            tracker.away = tracker.away + 1 if excess > FAR else 0
        tracker.back = tracker.back + 1 if tracker.away == LOOKS_AWAY and excess <= ENTRY else 0
        if tracker.back == LOOKS_BACK:
            tracker.away = tracker.since = 0
            return True
    return False
