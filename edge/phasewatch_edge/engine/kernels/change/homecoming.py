"""During an alarm, watches for the signal to leave the baseline's bands and to come back."""

from phasewatch_edge.engine.kernels.change.profile import ENTRY, furthest, measure
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.homecoming import Homecoming
from phasewatch_edge.engine.state.change.profile import LOOKS_A_WINDOW, Profile

FAR = 1.25
# A step into a subtle change is itself in view for one window, so being away takes longer.
LOOKS_AWAY, LOOKS_BACK = 2 * LOOKS_A_WINDOW, LOOKS_A_WINDOW


@kernel
def step(home: Homecoming, profile: Profile, in_alarm: bool) -> bool:
    """Say whether it has just come back."""
    home.since += 1
    if not in_alarm:
        home.away = home.back = 0
    elif len(home.lows) and profile.seen % home.period == 0:
        measure(profile, home.window)
        excess = furthest(profile, home.lows, home.highs, 0, False)
        if home.away < LOOKS_AWAY:
            home.away = home.away + 1 if excess > FAR else 0
        home.back = home.back + 1 if home.away == LOOKS_AWAY and excess <= ENTRY else 0
        if home.back == LOOKS_BACK:
            home.away = home.since = 0
            return True
    return False
