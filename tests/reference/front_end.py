import itertools

import numpy as np
from scipy import signal as scipy_signal


def frames(front, values, rate):
    lowpass = front["lowpass"]
    if rate > 1.05 * front["rate"]:
        lowpass = min(lowpass or np.inf, 0.4 * front["rate"])
    sections = []
    if front["highpass"]:
        sections += [*scipy_signal.butter(2, front["highpass"], "high", fs=rate, output="sos")]
    if 0 < lowpass < 0.49 * rate:
        sections += [*scipy_signal.butter(4, lowpass, fs=rate, output="sos")]
    for notch in front["notches"]:
        if notch < 0.49 * rate:
            warped = 2 * rate * np.tan(np.pi * notch / rate)
            analogue = [1, 0, warped**2], [1, warped / 5, warped**2]
            sections.append(np.concatenate(scipy_signal.bilinear(*analogue, fs=rate)))
    times = np.arange(0, len(values) - 1 + 1e-9, rate / front["rate"])
    columns = []
    for place, (offset, scale) in enumerate(zip(front["offsets"], front["scales"], strict=True)):
        column = values[:, place]
        if place in front.get("counters", ()):
            column = rises(column) * rate / front["rate"]
        filtered = filter_around_gaps(np.array(sections), column, int(0.25 * rate))
        before, after = filtered[np.floor(times).astype(int)], filtered[np.ceil(times).astype(int)]
        columns.append((before + (times % 1) * (after - before) - offset) / scale)
    return np.column_stack(columns)


def rises(readings):
    found, times = np.full(len(readings), np.nan), np.flatnonzero(np.isfinite(readings))
    for before, now in itertools.pairwise(times):
        if not 0 <= readings[now] < readings[before] / 2:
            found[now] = (readings[now] - readings[before]) / (now - before)
    return found


def filter_around_gaps(sections, column, short_gap):
    filtered = column.copy()
    known = np.flatnonzero(~np.isnan(column))
    for run in np.split(known, np.flatnonzero(np.diff(known) - 1 > short_gap) + 1):
        if len(sections):
            settled = scipy_signal.sosfilt_zi(sections) * column[run[0]]
            filtered[run] = scipy_signal.sosfilt(sections, column[run], zi=settled)[0]
    return filtered
