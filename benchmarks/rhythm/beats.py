"""Beats and the heart rate against mitdb's labels, beside other detectors."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.datasets import data_path
from benchmarks.rhythm.cases import Case
from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.rhythm.corpus import touches
from phasewatch.rhythm.noise import Noise, noise_gain
from phasewatch.scanning.rhythm_tracing import trace_beats, trace_judgements

TOLERANCE = 0.15
# Gives the beats' times in seconds and, if it can tell, which are ventricular.
Detector = Callable[[Case, Reals], tuple[Reals, Flags | None]]


def ours(case: Case, values: Reals) -> tuple[Reals, Flags]:
    auxiliary = case.channels(every=True)[1] if values.shape[1] > 1 else ()
    found = trace_beats(case.runner(auxiliary), values)
    return found.seconds, found.ventricular > 0


def sleepecg(case: Case, values: Reals) -> tuple[Reals, None]:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(values[:, 0].copy(), case.record.rate) / case.record.rate, None


def xqrs(case: Case, values: Reals) -> tuple[Reals, None]:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(values[:, 0], case.record.rate, verbose=False) / case.record.rate, None


def matched(
    cases: Sequence[Case], detect: Detector, *, every: bool = False, kind: str | None = None
) -> str:
    """Flutter is left out. A fusion or unclassified beat counts for neither kind."""
    noise, rng, counts = Noise(data_path(""), half=1), np.random.default_rng(0), Counter[str]()
    for case in cases:
        record, values = case.record, case.channels(every=every)[0].copy()
        for lead in values.T if kind else ():
            gain = noise_gain(lead, record.rate, 6)
            lead += gain * noise.recorded(str(kind), record.rate, len(lead), rng)
        times, ventricular = detect(case, values)
        kept = ~touches(record.vf, times, times)
        nearest, is_right = _pair(times[kept], record.beats)
        counts.update(labelled=len(record.beats), found=int(kept.sum()), right=int(is_right.sum()))
        if ventricular is not None:
            symbols = np.array([*record.symbols])
            is_so, is_moot = np.isin(symbols, [*"VE"]), np.isin(symbols, [*"FQ"])
            called = ventricular[kept] & ~(is_right & is_moot[nearest])
            hits = int((called & is_right & is_so[nearest]).sum())
            counts.update(so=int(is_so.sum()), called=int(called.sum()), hits=hits)
    line = (
        f"sensitivity {counts['right'] / counts['labelled']:.2%}, "
        f"predictivity {counts['right'] / counts['found']:.2%}"
    )
    if counts["called"]:
        line += f"; ventricular {counts['hits'] / counts['so']:.1%}"
        line += f" and {counts['hits'] / counts['called']:.1%}"
    return line


def heart_rate(cases: Sequence[Case]) -> str:
    """Against the mean of the last 8 labelled intervals, four times a second."""
    parts = []
    for case in cases:
        trace = trace_judgements(case.runner(), case.channels(every=False)[0])
        beats = case.record.beats
        newest = np.searchsorted(beats, trace.seconds - 0.35) - 1
        rates, newest = trace.heart_rate[newest >= 8], newest[newest >= 8]
        parts.append(np.abs(rates - 8 * 60 / (beats[newest] - beats[newest - 8])))
    errors = np.concatenate(parts)
    shown = errors[~np.isnan(errors)]
    return (
        f"shown {len(shown) / len(errors):.1%} of the time; "
        f"mean error {shown.mean():.1f} a minute, within 5 a minute for {np.mean(shown <= 5):.1%}"
    )


def _pair(times: Reals, labelled: Reals) -> tuple[Wholes, Flags]:
    """Each time's nearest label, and whether it is the first within the tolerance of it."""
    nearest = np.clip(np.searchsorted(labelled, times), 1, len(labelled) - 1)
    nearest -= times - labelled[nearest - 1] < labelled[nearest] - times
    is_right = np.abs(labelled[nearest] - times) <= TOLERANCE
    is_right[1:] &= ~(is_right[:-1] & (nearest[1:] == nearest[:-1]))
    return nearest, is_right
