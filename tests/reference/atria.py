"""Atrial fibrillation, with every interval and every P wave at hand."""

import numpy as np

from tests.reference.finder import PAD, evaluate


def bounded(difference):
    return difference / (np.abs(difference) + 0.08)


def measures(intervals):
    """Of the last of these logarithms. The first stands in for any before it."""
    past = np.array(([intervals[0]] * 17 + intervals)[:-19:-1])
    distances, pairs = np.abs(past[0] - past[1:17]), np.abs(past[1] - past[2:])
    lateness = bounded(past[:2] - past[1:17].mean())
    return [
        *bounded(distances[:3]),
        bounded(distances[:4].min()),
        np.maximum(1 - distances / 0.05, 0).mean(),
        bounded(np.maximum(distances, pairs).min()),
        bounded(abs(past[:3] @ [1, -2, 1])),
        bounded(abs(past[:4] @ [1, 1, -1, -1])),
        min(lateness[0], 0),
        max(lateness[0], 0),
        lateness.prod(),
        max(1 - distances[0] / 0.03, 0),
        past[0],
    ]


class Atria:
    def __init__(self, section):
        self.section, self.taken_at, self.means = section, -np.inf, np.zeros((3, 13))
        self.restart()

    def restart(self):
        self.intervals, self.evidence, self.af = [], 0.0, False

    def take_beat(self, before, beat, coherence):
        if (
            beat.time - self.taken_at < 22
            or not beat.sure
            or max(before.ventricular, beat.ventricular) > 0
        ):
            return
        if beat.time - self.taken_at > 60 * 128:
            self.intervals, self.evidence = [], 0.0
        self.taken_at = beat.time
        self.intervals.append(np.log(beat.interval / 128))
        count = len(self.intervals)
        self.means += (measures(self.intervals) - self.means) / np.minimum(count, [[3], [10], [32]])
        self.inputs = np.append(self.means, min(count / 32, 1))
        if count >= 6:
            odds = np.clip(evaluate(self.section["layers"], self.inputs)[0], -6, 3)
            odds = max(odds - 20 * max(coherence - 0.3, 0), -6)
            self.evidence = max(self.evidence + (-odds if self.af else odds), 0)
            if self.evidence > self.section["end" if self.af else "onset"]:
                self.af, self.evidence = not self.af, 0.0


class PWave:
    def __init__(self):
        self.usual, self.coherence = np.zeros(24), 0.0

    def take_beat(self, finder, found):
        slopes = finder.slope[PAD + found.time - 32 : PAD + found.time - 8] / found.height
        shape = (slopes - slopes.mean()) / np.sqrt(24 * slopes.var() + 1e-9)
        correlation = shape @ self.usual / np.sqrt(self.usual @ self.usual + 1e-9)
        self.coherence += 0.4 * (correlation - self.coherence)
        self.usual += (shape - self.usual) / 12
