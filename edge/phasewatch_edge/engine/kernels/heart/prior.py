"""The prior odds of ventricular fibrillation: one logarithm, summed over all channels."""

import math

from phasewatch_edge.engine.kernels.heart import contact, lead, pulse
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.finder import RATE
from phasewatch_edge.engine.state.heart.lead import Lead
from phasewatch_edge.engine.state.heart.rhythm import Rhythm

# Each organised beat after the first counts against.
ORGANISED_ODDS, MOST_ORGANISED_ODDS = -3.0, -12.0
# Beats that have just gone count for it. All leads lose the same beats, so the limit is on the sum.
JUST_GONE, MOST_ODDS = 11 * RATE, 1.5
# Chest compressions and balloon pumps make pulses too, so a pulse's odds fade out by this many
# seconds of fibrillation.
PULSE_ODDS, LONGEST_PULSE, PULSE_FADING = -8.0, 10.0, 2.0
LIKE_PULSES = 4
# Shares of the beats' height. A faint wave is atrial or amplifier noise, whatever its shape, and a
# huge one is artefact.
FAINT, HUGE, LONG_GONE = 0.08, 25.0, 20 * RATE
OVERLOAD_ODDS = -1.5  # A broken wire throws the level about, and fibrillation seldom does.


@single_kernel
def odds(rhythm: Rhythm, lasting: float) -> float:
    """For a wave that has looked like fibrillation for `lasting` seconds."""
    total = 0.0
    for index in range(len(rhythm.leads)):
        total += _from_lead(rhythm.leads[index], rhythm.now)
    for index in range(len(rhythm.pulses)):
        if pulse.is_present(rhythm.pulses[index], LIKE_PULSES, rhythm.now):
            total += PULSE_ODDS * min(max((LONGEST_PULSE - lasting) / PULSE_FADING, 0.0), 1.0)
    return min(total, MOST_ODDS)


@single_kernel
def plausibility(one: Lead, now: int) -> float:
    """From a trace's size and level, which the classifier does not see. It is for that lead alone.

    A lead that has just gone flat still has stale signal in its window.
    """
    is_huge = now - one.sure_at < LONG_GONE and 0.0 < HUGE * one.height < one.peak
    is_faint = one.matched_beats >= lead.BEATS_FOR_FAINT and one.peak < FAINT * one.height
    if is_huge or is_faint or one.contact.flat > contact.LONGEST_BRIDGE:
        return -math.inf
    return OVERLOAD_ODDS if one.contact.overload > 0.0 else 0.0


@single_kernel
def _from_lead(one: Lead, now: int) -> float:
    overdue = min(1.25 * one.finder.usual_interval + 0.4 * RATE, lead.BEATLESS)
    if one.order > 0 and now - one.organised_at < overdue and one.misses < lead.MOST_MISSES:
        return max(ORGANISED_ODDS * (one.order - 1), MOST_ORGANISED_ODDS)
    since = now - one.sure_at
    has_lost_them = lead.is_valid(one) and lead.BEATLESS <= since < JUST_GONE
    return since / lead.BEATLESS if has_lost_them else 0.0
