"""Decides `vf`, `asystole` and whether the ECG is unreadable."""

import math

from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.heart.rhythm import PEAK_HOPS, Verdict
from phasewatch_edge.engine.state.heart.waveform import HOP, HOPS_A_WINDOW, RATE

HOP_SECONDS = HOP / RATE
# One window, however sure, must neither raise the alarm nor end it.
STRONGEST_ODDS = 4.0
SURE_ODDS = 2.0
LIKELY_ODDS = 1.0
HEIGHT_RISE, HEIGHT_FALL = 1.01, 0.97
CONFIRM_SECONDS = 2.0
BEAT_SECONDS = 0.35  # A pause counts from the start of the beat before it.
# These three are shares of the beats' height. Modest noise could not hide a beat. A faint wave is
# the atria's or the amplifier's, whatever its shape. A lifeless trace whose unfiltered level has
# moved by RAIL_DISTANCE, or newly swings by that much with the mains, comes from a loose lead.
MODEST_NOISE = 0.6
FAINT = 0.08
RAIL_DISTANCE = 1.0
SETTLE_SECONDS = 5.0


@kernel
def listen(verdict: Verdict, envelope: float, level: float) -> None:
    """Take each frame's envelope, and its unfiltered level."""
    verdict.level = level
    verdict.lowest, verdict.highest = min(verdict.lowest, level), max(verdict.highest, level)
    place = verdict.hops % PEAK_HOPS
    verdict.peaks[place] = max(verdict.peaks[place], envelope)
    verdict.silence += 1 / RATE
    verdict.unbroken += 1 / RATE
    loud = 0.0 < verdict.beat_share * verdict.beat_height < envelope
    if loud and verdict.silence > BEAT_SECONDS:
        verdict.silence = 0.0
    if verdict.armed and min(verdict.silence, verdict.unbroken) >= verdict.pause:
        verdict.asystole = 1


@kernel
def end_hop(verdict: Verdict) -> None:
    verdict.hops += 1
    verdict.lowest, verdict.highest = math.inf, -math.inf
    verdict.peaks[verdict.hops % PEAK_HOPS] = 0.0


@kernel
def judge(verdict: Verdict, vf_odds: float, beat_odds: float, moving: bool) -> None:
    """`moving` says that the signal is not flat."""
    peak = _peak(verdict, PEAK_HOPS)
    recent = _peak(verdict, HOPS_A_WINDOW)
    faint = recent < FAINT * verdict.beat_height
    vf_odds = -STRONGEST_ODDS if faint else vf_odds
    _weigh_vf(verdict, vf_odds)
    verdict.armed = 0
    small = recent < verdict.beat_share * verdict.beat_height
    if _is_loose(verdict, faint or (small and max(vf_odds, beat_odds) < 0.0)):
        add_doubt(verdict, 4 * HOP_SECONDS)
        return
    _count_beating(verdict, beat_odds)
    if beat_odds > SURE_ODDS and not verdict.vf:
        _learn_height(verdict, peak)
    if verdict.vf and verdict.beat_height == 0.0:
        # With no beats seen, the fibrillation sets the scale for the asystole that may follow.
        verdict.beat_height, verdict.rest = peak, verdict.level
    if verdict.asystole and verdict.sure >= 2 * verdict.pause:
        # These are beats beyond doubt, so it was the gain that fell.
        verdict.beat_height, verdict.silence = peak, 0.0
    beats_are_back = verdict.silence < CONFIRM_SECONDS and verdict.beating > HOP_SECONDS
    if verdict.vf or beats_are_back:
        verdict.asystole = 0
    if moving and verdict.evidence == 0.0:
        verdict.armed = verdict.beat_height > 0.0 and beat_odds < verdict.beat_veto
        if _is_beatless(verdict, peak):
            verdict.asystole = 1
    understood = beat_odds > LIKELY_ODDS or verdict.vf or verdict.asystole
    add_doubt(verdict, -HOP_SECONDS if understood else HOP_SECONDS)


@kernel
def abstain(verdict: Verdict) -> None:
    """A hop with too little real signal to judge."""
    verdict.unbroken = 0.0
    add_doubt(verdict, HOP_SECONDS)


@kernel
def add_doubt(verdict: Verdict, seconds: float) -> None:
    """Doubt must outweigh recognition for `patience`; the way back is twice as fast."""
    if verdict.unreadable and seconds < 0.0:
        seconds *= 2
    verdict.doubt = min(max(verdict.doubt + seconds, 0.0), verdict.patience)
    if verdict.doubt == verdict.patience:
        verdict.unreadable = 1
    elif verdict.doubt == 0.0:
        verdict.unreadable = 0


@kernel
def restart(verdict: Verdict) -> None:
    """Another alarm has announced an outage. Only the height of the beats outlives it."""
    verdict.vf = verdict.asystole = verdict.unreadable = verdict.armed = 0
    verdict.evidence = verdict.doubt = verdict.unbroken = 0.0
    verdict.beatless = verdict.beating = verdict.sure = 0.0


@kernel
def _peak(verdict: Verdict, hops: int) -> float:
    peak = 0.0
    for age in range(hops):
        peak = max(peak, verdict.peaks[(verdict.hops - age) % PEAK_HOPS])
    return peak


@kernel
def _is_loose(verdict: Verdict, lifeless: bool) -> bool:
    level, swing = verdict.level, verdict.highest - verdict.lowest
    distance = max(abs(level - verdict.rest), swing - 2 * verdict.usual_swing)
    away = distance > RAIL_DISTANCE * verdict.beat_height
    if away and lifeless and not verdict.asystole:
        return True
    verdict.away = verdict.away + HOP_SECONDS if away else 0.0
    if verdict.away >= SETTLE_SECONDS:
        verdict.rest, verdict.usual_swing = level, swing
    elif not away:
        verdict.usual_swing += 0.05 * (swing - verdict.usual_swing)
        verdict.rest += 0.05 * (level - verdict.rest)
    return False


@kernel
def _count_beating(verdict: Verdict, odds: float) -> None:
    verdict.beatless = 0.0 if odds > 0.0 else verdict.beatless + HOP_SECONDS
    verdict.beating = verdict.beating + HOP_SECONDS if odds > 0.0 else 0.0
    verdict.sure = verdict.sure + HOP_SECONDS if odds > verdict.beat_veto else 0.0


@kernel
def _weigh_vf(verdict: Verdict, odds: float) -> None:
    gain = min(max(odds, -STRONGEST_ODDS), STRONGEST_ODDS) - verdict.vf_drain
    verdict.evidence = min(max(verdict.evidence + gain, 0.0), verdict.vf_ceiling)
    if verdict.evidence > verdict.vf_threshold:
        verdict.vf = 1
    elif verdict.evidence == 0.0:
        verdict.vf = 0


@kernel
def _learn_height(verdict: Verdict, peak: float) -> None:
    """In small steps, so that neither a pause nor an artefact moves it far."""
    height = verdict.beat_height
    if height == 0.0 and verdict.beating >= CONFIRM_SECONDS:
        verdict.beat_height, verdict.silence, verdict.rest = peak, 0.0, verdict.level
    elif not verdict.asystole:
        verdict.beat_height = min(max(peak, height * HEIGHT_FALL), height * HEIGHT_RISE)


@kernel
def _is_beatless(verdict: Verdict, peak: float) -> bool:
    """Whether the network's word must do, for want of known beats or of a quiet trace."""
    if verdict.unbroken < verdict.pause:
        return False
    if verdict.beat_height == 0.0:
        return verdict.beatless >= CONFIRM_SECONDS
    return verdict.beatless >= verdict.pause and peak < MODEST_NOISE * verdict.beat_height
