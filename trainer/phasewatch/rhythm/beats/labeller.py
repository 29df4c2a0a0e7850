"""Labels beats by fixed rules, where a database's publisher labelled none.

The rules see both past and future, and label only where a lead is unambiguous. What they find on
a clean lead then teaches the network about the noisy lead beside it. Times are in samples.
"""

import numpy as np
from scipy import ndimage, signal

from phasewatch.arrays import Flags, Reals, Wholes

RATE = 250
_WINDOW = 12 * RATE
_BEFORE, _AFTER = 25, 40
_ALIKE = 0.88
_CLOSEST, _FARTHEST = round(0.2 * RATE), round(0.62 * RATE)


def steady_beats(leads: list[Reals]) -> tuple[Wholes, Flags]:
    """Beats that match their neighbours, and the samples at which no other can be hiding."""
    count = len(leads[0])
    # The median takes out pacing spikes, which would otherwise pass for the beats.
    leads = [ndimage.median_filter(np.nan_to_num(lead), 7) for lead in leads]
    bands = [(_band(lead, 1.5, 25), _envelope(lead)) for lead in leads]
    beats, complete = [np.empty(0, np.int64)], np.zeros(count, bool)
    for start in range(0, count - 2 * RATE, _WINDOW):
        first, stop = max(start - 2 * RATE, 0), min(start + _WINDOW + 2 * RATE, count)
        found = [_steady_in(trace[first:stop], envelope[first:stop]) for trace, envelope in bands]
        peaks, covered = max(found, key=lambda one: one[1].sum())
        peaks = peaks + first
        beats.append(peaks[(peaks >= start) & (peaks < start + _WINDOW)])
        complete[start : start + _WINDOW] = covered[start - first :][:_WINDOW]
    joined = np.concatenate(beats)
    return joined[np.diff(joined, prepend=-RATE) > 0.15 * RATE], complete


def shows(lead: Reals, beats: Wholes) -> Flags:
    """Where the beats can be seen on this lead, be it through bursts of noise."""
    envelope = _envelope(lead)
    peaks = ndimage.maximum_filter1d(envelope, 31)
    found = np.isfinite(lead) & (ndimage.maximum_filter1d(np.abs(np.diff(lead, append=0)), 61) > 0)
    for start in range(0, len(lead), _WINDOW):
        inside = beats[np.searchsorted(beats, start) : np.searchsorted(beats, start + _WINDOW)]
        window = np.sort(envelope[start : start + _WINDOW : 5])
        floor = window[int(0.3 * len(window))]
        if len(inside) and np.median(peaks[inside[inside < len(lead)]]) <= 2.2 * floor:
            found[start : start + _WINDOW] = False
    return np.asarray(found)


def is_chaotic(lead: Reals) -> Flags:
    """Where 2 s do not resemble themselves one cycle later."""
    trace, found = _band(lead, 1.5, 25), np.zeros(len(lead), bool)
    for start in range(0, len(lead) - 2 * RATE, RATE):
        piece = trace[start : start + 2 * RATE]
        lagged = np.fft.irfft(np.abs(np.fft.rfft(piece, 4 * RATE)) ** 2)
        cycle = _CLOSEST + int(np.argmax(lagged[_CLOSEST:RATE]))
        is_fast = np.argmax(lagged[RATE // 10 : RATE]) + RATE // 10 < 0.9 * _CLOSEST
        is_unlike = lagged[cycle] < 0.55 * lagged[0] * (1 - cycle / len(piece))
        found[start + RATE // 2 : start + 3 * RATE // 2] = is_fast or is_unlike
    return found


def odd_run(leads: list[Reals], start: int, stop: int) -> Wholes:
    """The plainest run of fast beats that are like each other, and unlike those of earlier on."""
    traces = np.array([_band(lead, 1.5, 20) for lead in leads])
    earlier = steady_beats([lead[:start] for lead in leads])[0]
    earlier = earlier[(earlier > _BEFORE) & (earlier < start - _AFTER)]
    best, best_score = np.empty(0, np.int64), 0.0
    if len(earlier) < 10:
        return best
    for trace, lead in zip(traces, leads, strict=True):
        usual = np.median(_pieces(trace, earlier), axis=0)
        stretch = trace[start - _BEFORE : stop + _AFTER]
        pieces = np.lib.stride_tricks.sliding_window_view(stretch, _BEFORE + _AFTER)
        unusual = 1 - ndimage.maximum_filter1d(_unit(pieces) @ _unit(usual), 31)
        envelope = _envelope(lead)[start : start + len(pieces)]
        for seed in signal.find_peaks(envelope, distance=_CLOSEST)[0]:
            run = _chain(pieces, int(seed))
            size = np.median(envelope[run]) / (np.quantile(envelope, 0.95) + 1e-12)
            score = min(len(run), 7) * np.median(unusual[run]) * min(size, 1) ** 2
            if len(run) >= 4 and np.median(unusual[run]) > 0.2 and score > max(best_score, 0.3):
                best, best_score = run + start, score
    return best


def _chain(pieces: Reals, seed: int) -> Wholes:
    sizes, run = np.linalg.norm(pieces, axis=1) + 1e-12, [seed]
    for direction in (1, -1):
        at = seed
        while True:
            places = at + direction * np.arange(_CLOSEST, _FARTHEST)
            places = places[(places >= 0) & (places < len(pieces))]
            fits = pieces[places] @ pieces[at] / np.maximum(sizes[places], sizes[at]) ** 2
            if not len(fits) or fits.max() < 0.55:
                break
            nearest = signal.find_peaks(np.pad(fits, 1), height=0.8 * fits.max())[0][0] - 1
            at = int(places[nearest])
            run.append(at)
    return np.sort(run)


def _steady_in(trace: Reals, envelope: Reals) -> tuple[Wholes, Flags]:
    covered, none = np.zeros(len(trace), bool), np.empty(0, np.int64)
    peaks = signal.find_peaks(envelope, distance=round(0.22 * RATE))[0]
    peaks = peaks[(peaks > _BEFORE + 8) & (peaks < len(trace) - _AFTER - 8)]
    if len(peaks) < 5:
        return none, covered
    height = np.median(np.sort(envelope[peaks])[-7:])
    peaks = peaks[envelope[peaks] > 0.5 * height]
    if len(peaks) < 4:
        return none, covered
    usual = _unit(np.median(_pieces(trace, peaks), axis=0))
    fits = np.max([_unit(_pieces(trace, peaks + by)) @ usual for by in range(-8, 9, 2)], axis=0)
    alike = (fits > _ALIKE) & (envelope[peaks] < 1.6 * height)
    if alike.mean() < 0.6:
        return none, covered
    interval = np.median(np.diff(peaks))
    for index in np.flatnonzero(alike[:-1] & alike[1:]):
        one, other = peaks[index], peaks[index + 1]
        loudest = envelope[one + 30 : max(other - 25, one + 31)].max() / height
        if 0.75 < (other - one) / interval < 1.3 or (
            loudest < 0.3 and other - one < 1.6 * interval
        ):
            covered[one - 20 : other + 20] = True
    return peaks[alike & covered[peaks]], covered


def _band(lead: Reals, low: float, high: float) -> Reals:
    known = np.flatnonzero(np.isfinite(lead))
    filled = np.interp(np.arange(len(lead)), known, lead[known]) if len(known) else 0 * lead
    sections = signal.butter(2, [low, high], "band", fs=RATE, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, np.nan_to_num(filled)))


def _envelope(lead: Reals) -> Reals:
    return np.asarray(ndimage.gaussian_filter1d(np.abs(np.gradient(_band(lead, 4, 22))), 6))


def _pieces(trace: Reals, times: Wholes) -> Reals:
    return np.asarray(trace[times[:, None] + np.arange(-_BEFORE, _AFTER)])


def _unit(rows: Reals) -> Reals:
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-12))
