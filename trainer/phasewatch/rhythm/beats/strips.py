"""One lead of a record, with what is known of its beats."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from phasewatch.arrays import Flags, Reals, Wholes
from phasewatch.rhythm.beats import labeller
from phasewatch.rhythm.beats.labeller import RATE
from phasewatch.rhythm.corpus import ALARM_SECONDS, Record
from phasewatch.scanning.episodes import Episode

UNKNOWN, NO, YES = -1, 0, 1
Answers = NDArray[np.int8]

_VENTRICULAR, _MIXED = "VE", "FfQ?"
_NOT_VENTRICULAR = ("(N", "(NSR", "(AFIB", "(SBR", "(SVTA", "(NOD", "(BI", "(PM")
_JUDGED = (ALARM_SECONDS - 14, ALARM_SECONDS + 1)


@dataclass(frozen=True)
class Strip:
    """At `RATE`. Times are in samples."""

    values: NDArray[Any]  # Single precision where many are kept.
    beats: Wholes
    kinds: Answers  # Whether each beat is ventricular.
    complete: Flags  # By sample: whether `beats` holds every beat there.
    fallback: Answers  # By sample: whether a beat that `beats` lacks would be ventricular.
    spikes: Wholes  # Pacing spikes with no beat.

    def cut(self, start: int, stop: int) -> "Strip":
        kept = (self.beats >= start) & (self.beats < stop)
        return Strip(
            self.values[start:stop].astype(float),
            self.beats[kept] - start,
            self.kinds[kept],
            self.complete[start:stop].copy(),
            self.fallback[start:stop].copy(),
            self.spikes[(self.spikes >= start) & (self.spikes < stop)] - start,
        )

    def then(self, other: "Strip") -> "Strip":
        count = len(self.values)
        return Strip(
            np.concatenate([self.values, other.values]),
            np.concatenate([self.beats, other.beats + count]),
            np.concatenate([self.kinds, other.kinds]),
            np.concatenate([self.complete, other.complete]),
            np.concatenate([self.fallback, other.fallback]),
            np.concatenate([self.spikes, other.spikes + count]),
        )

    def showing(self, values: Reals) -> "Strip":
        return replace(self, values=values)


def drawn(values: Reals, beats: Wholes | None = None, kinds: Answers | None = None) -> Strip:
    """A made-up stretch, whose every beat is known."""
    none, count = np.empty(0, np.int64), len(values)
    return Strip(
        values,
        none if beats is None else beats,
        np.empty(0, np.int8) if kinds is None else kinds,
        np.ones(count, bool),
        np.full(count, NO, np.int8),
        none,
    )


def read_strips(record: Record) -> list[Strip]:
    leads = [_resampled(lead, record.rate) for lead in record.leads().T]
    leads = [lead for lead in leads if np.isfinite(lead).mean() > 0.5]
    if not leads:
        return []
    if record.database in ("mitdb", "svdb", "nsrdb", "cudb"):
        return [_as_published(record, lead) for lead in leads]
    return _as_modelled(record, leads)


def _as_published(record: Record, lead: Reals) -> Strip:
    beats, symbols = np.round(record.beats * RATE).astype(np.int64), np.array([*record.symbols])
    kinds = np.isin(symbols, [*_VENTRICULAR]).astype(np.int8)
    kinds[np.isin(symbols, [*_MIXED])] = UNKNOWN
    complete = ~_during(record.vf, len(lead), margin=1.0)
    if record.database == "cudb":
        # Its labels give no kinds, and are patchy after the first shock.
        kinds[:] = UNKNOWN
        complete &= ~_during([(on, record.seconds) for on, _ in record.vf], len(lead))
    complete &= labeller.shows(lead, beats)
    return _with_fibrillation(record, lead, beats, kinds, complete)


def _as_modelled(record: Record, leads: list[Reals]) -> list[Strip]:
    """vfdb and challenge2015 label rhythms or alarms, and no beats."""
    count = len(leads[0])
    beats, complete = labeller.steady_beats(leads)
    fallback = np.full(count, UNKNOWN, np.int8)
    kind = fallback.copy()
    if not record.alarm:
        for name in _NOT_VENTRICULAR:
            kind[_during(record.rhythms.get(name, []), count, margin=-0.5)] = NO
        kind[_during(record.vt + record.vf, count)] = YES
        fallback[_during(record.vt, count, margin=-0.3)] = YES
        fallback[_during(record.noise, count)] = UNKNOWN
        complete &= ~_during(record.asystole, count)
    elif record.alarm in ("vt", "vf") and not record.alarm_is_true:
        kind[:] = fallback[_during([_JUDGED], count)] = NO
    elif record.alarm == "tachycardia" or not record.alarm_is_true:
        kind[:] = NO
    kinds = kind[beats]
    if record.alarm and record.alarm_is_true:
        if record.alarm != "vt":
            kinds[np.diff(beats, prepend=0) > 0.65 * RATE] = NO
        else:
            run = labeller.odd_run(leads, round(_JUDGED[0] * RATE), round(_JUDGED[1] * RATE))
            if len(run):
                apart = (beats < run[0] - 0.15 * RATE) | (beats > run[-1] + 0.15 * RATE)
                beats = np.concatenate([beats[apart], run])
                kinds = np.concatenate([kinds[apart], np.full(len(run), YES, np.int8)])
                beats, kinds = np.sort(beats), kinds[np.argsort(beats)]
                complete[run[0] - 1 : run[-1] + 1] = True
    return [
        _with_fibrillation(
            record, lead, beats, kinds, complete & labeller.shows(lead, beats), fallback
        )
        for lead in leads
    ]


def _with_fibrillation(
    record: Record,
    lead: Reals,
    beats: Wholes,
    kinds: Answers,
    complete: Flags,
    fallback: Answers | None = None,
) -> Strip:
    """Flutter shades into ventricular tachycardia, but fibrillation has no beats."""
    count = len(lead)
    fallback = np.full(count, UNKNOWN, np.int8) if fallback is None else fallback.copy()
    inside = _during(record.vf, count, margin=-0.2) & ~_during(record.noise, count)
    fallback[inside] = YES
    if inside.any():
        chaos = _during(record.vf, count, margin=-1.0) & labeller.is_chaotic(lead)
        complete = complete | chaos
        beats, kinds = beats[~chaos[beats]], kinds[~chaos[beats]]
    return Strip(lead.astype(np.float32), beats, kinds, complete, fallback, np.empty(0, np.int64))


def _during(spans: list[Episode], count: int, margin: float = 0.0) -> Flags:
    found = np.zeros(count, bool)
    for on, off in spans:
        found[max(round((on - margin) * RATE), 0) : max(round((off + margin) * RATE), 0)] = True
    return found


def _resampled(lead: Reals, rate: float) -> Reals:
    if rate == RATE:
        return lead
    return np.asarray(signal.resample_poly(lead, RATE, round(rate), padtype="line"))
