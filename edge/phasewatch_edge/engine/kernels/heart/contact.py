"""Follows an unfiltered channel for gaps, flat runs and overloads."""

import math

from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.contact import Contact

# Seconds. A gap over BEAT_GAP could hide a beat. One up to LONGEST_BRIDGE is filled with the last
# value, which also restores a wave whose crests are marked invalid.
BEAT_GAP = 0.06
LONGEST_BRIDGE = 0.25
LONGEST_FLAT = 1.0
LONGEST_LIVE_FLAT = 15.0
STUCK = 2.0
SURVEY_SECONDS = 0.25
RECOVERY = 2.75
# In peak-to-peak sizes of the usual beat.
JUMP, FAR, HUM = 1.2, 1.0, 1.5
HUM_SURVEYS = 4  # Mains hum lasts for this many surveys in a row; pacing spikes do not.
LAST_BIT = 0.15
PACE, SPREAD_PACE = 0.1, 0.03
LARGEST_MOVE = 1e15  # So that no filter overflows.


@single_kernel
def hold(contact: Contact, value: float, period: float, swing: float) -> None:
    if math.isnan(value):
        contact.gap, contact.move = contact.gap + period, 0.0
        contact.broken |= contact.gap > BEAT_GAP
        return
    contact.move = min(max(float(value - contact.held), -LARGEST_MOVE), LARGEST_MOVE)
    move = abs(contact.move)
    if move == 0.0:
        contact.flat += period
    else:
        if contact.flat > LONGEST_FLAT:
            contact.flickered = move < min(1.5 * contact.resolution, LAST_BIT * swing)
            if contact.flat > STUCK and not contact.flickered:
                # Two survey periods, since one may end at once. Otherwise the flat run would count
                # as a pause.
                contact.overload = max(contact.overload, 2 * SURVEY_SECONDS)
        contact.flat = 0.0
        if move < contact.resolution:
            contact.resolution = move
    contact.held, contact.gap = value, 0.0
    contact.total, contact.count = contact.total + value, contact.count + 1
    contact.lowest, contact.highest = min(contact.lowest, value), max(contact.highest, value)


@single_kernel
def is_live(contact: Contact) -> bool:
    """Whether the channel carries signal. It may be flat for longer if its last bit flickers.

    An ADC that flickers is connected but quiet. One that never moves may be unplugged.
    """
    longest = LONGEST_LIVE_FLAT if contact.flickered else LONGEST_FLAT
    return contact.gap <= LONGEST_BRIDGE and contact.flat <= longest


@single_kernel
def survey(contact: Contact, swing: float, beating: bool) -> bool:
    """Update the overload state, and say whether the baseline level has jumped.

    A jump, or new loud mains hum, overloads a lead until it is back at rest or shows beats again.
    """
    level, spread = contact.total / contact.count, float(contact.highest - contact.lowest)
    contact.total, contact.count = 0.0, 0
    contact.lowest, contact.highest = math.inf, -math.inf
    if spread < 0.0:
        return False
    leapt = abs(float(level - contact.older_level)) > JUMP * swing
    contact.humming = contact.humming + 1 if spread > 2 * contact.usual_spread + HUM * swing else 0
    contact.older_level, contact.level = contact.level, level
    if swing == 0.0 or (beating and contact.overload > 0.0 and not leapt):
        contact.rest, contact.usual_spread, contact.overload = level, spread, 0.0
    elif leapt:
        contact.overload = RECOVERY
    elif contact.humming >= HUM_SURVEYS and not beating:
        contact.overload = max(contact.overload, SURVEY_SECONDS)
    elif contact.overload > 0.0:
        is_far = abs(float(level - contact.rest)) > FAR * swing
        contact.overload = max(contact.overload - SURVEY_SECONDS, SURVEY_SECONDS * is_far)
    else:
        contact.rest += PACE * (level - contact.rest)
        if beating:
            contact.usual_spread += SPREAD_PACE * (spread - contact.usual_spread)
    return leapt and swing > 0.0
