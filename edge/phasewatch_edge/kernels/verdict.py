"""Decides `vf`, `asystole` and whether the ECG is unreadable."""

from phasewatch_edge.kernels.support import kernel
from phasewatch_edge.rhythm import Verdict
from phasewatch_edge.waveform import HOP, RATE

HOP_SECONDS = HOP / RATE
# One window, however sure, must neither raise the alarm nor end it.
STRONGEST_ODDS = 4.0
SURE_ODDS = 2.0
HEIGHT_STEP = 1.03
# Noise up to this share of the beats' height could not hide them.
MODEST_NOISE = 0.6
CONFIRM_SECONDS = 2.0


@kernel
def listen(verdict: Verdict, envelope: float) -> None:
    """Take each frame's envelope."""
    place = verdict.hops % len(verdict.peaks)
    verdict.peaks[place] = max(verdict.peaks[place], envelope)
    verdict.silence += 1 / RATE
    verdict.unbroken += 1 / RATE
    if 0.0 < verdict.beat_share * verdict.beat_height < envelope:
        verdict.silence = 0.0


@kernel
def end_hop(verdict: Verdict) -> None:
    verdict.hops += 1
    verdict.peaks[verdict.hops % len(verdict.peaks)] = 0.0


@kernel
def judge(verdict: Verdict, vf_odds: float, beat_odds: float, moving: bool) -> None:
    _weigh_vf(verdict, vf_odds)
    peak = 0.0
    for index in range(len(verdict.peaks)):
        peak = max(peak, verdict.peaks[index])
    if beat_odds > SURE_ODDS and not verdict.vf and not verdict.asystole:
        _learn_height(verdict, peak)
    verdict.beating = verdict.beating + HOP_SECONDS if beat_odds > 0.0 else 0.0
    verdict.beatless = 0.0 if beat_odds > 0.0 else verdict.beatless + HOP_SECONDS
    if verdict.vf or _beats_are_back(verdict):
        verdict.asystole = 0
    elif moving and vf_odds < 0.0 and _is_still(verdict, beat_odds, peak):
        verdict.asystole = 1
    understood = beat_odds > 0.0 or verdict.vf or verdict.asystole
    add_doubt(verdict, -2 * HOP_SECONDS if understood else HOP_SECONDS)


@kernel
def abstain(verdict: Verdict) -> None:
    """A hop with too little real signal to judge."""
    verdict.unbroken = 0.0
    add_doubt(verdict, HOP_SECONDS)


@kernel
def add_doubt(verdict: Verdict, seconds: float) -> None:
    verdict.doubt = min(max(verdict.doubt + seconds, 0.0), verdict.patience)
    if verdict.doubt == verdict.patience:
        verdict.unreadable = 1
        _drop_alarms(verdict)
    elif verdict.doubt == 0.0:
        verdict.unreadable = 0


@kernel
def restart(verdict: Verdict) -> None:
    """Another alarm has announced an outage. Only the height of the beats outlives it."""
    _drop_alarms(verdict)
    verdict.unreadable = 0
    verdict.doubt = verdict.unbroken = verdict.beatless = verdict.beating = 0.0


@kernel
def _drop_alarms(verdict: Verdict) -> None:
    if verdict.vf:
        verdict.evidence = 0.0
    verdict.vf = verdict.asystole = 0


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
    """Small steps follow the median, so that neither a pause nor an artefact moves it far."""
    height = verdict.beat_height
    if height == 0.0:
        verdict.beat_height, verdict.silence = peak, 0.0
    else:
        verdict.beat_height = min(max(peak, height / HEIGHT_STEP), height * HEIGHT_STEP)


@kernel
def _is_still(verdict: Verdict, beat_odds: float, peak: float) -> bool:
    if verdict.unbroken < verdict.pause:
        return False
    if verdict.beat_height == 0.0:
        return verdict.beatless >= CONFIRM_SECONDS
    if verdict.silence >= verdict.pause:
        return beat_odds < verdict.beat_veto
    return verdict.beatless >= verdict.pause and peak < MODEST_NOISE * verdict.beat_height


@kernel
def _beats_are_back(verdict: Verdict) -> bool:
    """Beats of the old height end the alarm at once; smaller ones must last."""
    if verdict.silence < CONFIRM_SECONDS:
        return verdict.beating >= 2 * HOP_SECONDS
    return verdict.asystole == 1 and verdict.beating >= 2 * verdict.pause
