"""Decides which leads are unreadable. Each has its own timer, so a bad one costs no other."""

from phasewatch_edge.engine.kernels.heart import fibrillation, lead
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.lead import TICK_SECONDS, Lead
from phasewatch_edge.engine.state.heart.rhythm import Rhythm

# Slopes of `unreadable_time`, in seconds a second. An untimed lead shows beats, but too few in a
# row to give a rate.
READABLE, UNTIMED, OBSCURE, OVERLOADED = -1.0, 0.25, 1.0, 2.0
WEAKEST_ODDS = -1.5  # Of a window that shows fibrillation, once `vf` is on.


@single_kernel
def tick(rhythm: Rhythm, has_rate: bool) -> None:
    for index in range(len(rhythm.leads)):
        one = rhythm.leads[index]
        slope = READABLE if has_rate else _slope(one, rhythm.rules.vf == 1)
        _integrate(one, slope, rhythm.rules.unreadable_timeout)


@single_kernel
def is_blind(rhythm: Rhythm) -> bool:
    found = True
    for index in range(len(rhythm.leads)):
        found &= rhythm.leads[index].is_out == 1 or rhythm.leads[index].unreadable == 1
    return found


@single_kernel
def _slope(one: Lead, vf: bool) -> float:
    """With no rate, a lead is still readable if it shows fibrillation or a clear pause."""
    state, is_pausing = one.fibrillation, lead.is_valid(one) and one.pause > lead.SETBACK
    # By its own odds, as its evidence depends on the other leads.
    is_fibrillating = vf and state.odds > WEAKEST_ODDS and not state.waiting
    if is_fibrillating or (is_pausing and not fibrillation.has_evidence(state)):
        return READABLE
    if one.contact.overload > 0.0:
        return OVERLOADED
    return UNTIMED if lead.is_beating(one) else OBSCURE


@single_kernel
def _integrate(one: Lead, slope: float, timeout: float) -> None:
    """Set `unreadable` when the integral reaches the timeout, and clear it at 0.

    While it is set, the integral moves twice as fast. An outage has its own alarm.
    """
    change = TICK_SECONDS * slope * (2 if one.unreadable else 1)
    one.unreadable_time = (
        0.0 if one.is_out else min(max(one.unreadable_time + change, 0.0), timeout)
    )
    if one.unreadable_time == timeout:
        one.unreadable = 1
    elif one.unreadable_time == 0.0:
        one.unreadable = 0
