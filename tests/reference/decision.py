"""Learned states and the decision, from the detectors' statistics and the frames."""

import numpy as np

from tests.reference import profile, unpack
from tests.reference.judges import Chart, Limit


class Alarm:
    """`changed`, from its raise. It keeps every severity since it was last announced."""

    def __init__(self, fields, judges, channels, pause, severities):
        """`channels` gives each judge's, or None for one that takes several."""
        self.judges, self.channels, self.hold = judges, channels, fields["hold"] + 2 * pause
        self.settling = max(fields.get("settling", 0), fields["hold"], 16)
        self.first_review = self.settling + fields.get("cycle", 0)
        self.announced, self.backoff = dict.fromkeys([None, *channels, *judges], 0.75), 1
        self.age = 0  # As the judges were last weighed.
        self.announce(severities)

    def announce(self, severities):
        self.history, self.reviewed, self.over = [], 0, np.zeros(len(self.judges))
        self.follow(severities)

    def follow(self, severities):
        self.history.append(severities)
        age, now = len(self.history), self.history[-1]
        settling = np.array([age <= self.settling + lag(one, self.age) for one in self.judges])
        is_review = np.log2(age / self.first_review) in range(40)
        for part, announced in self.announced.items():
            pairs = zip(self.judges, self.channels, strict=True)
            own = np.array([part in (None, judge, channel) for judge, channel in pairs])
            self.announced[part] = max([announced, *now[own & settling]])
            if is_review:
                recent = np.max(self.history[self.reviewed :], axis=0)[own].max(initial=0.75)
                is_young = age <= 16 * self.first_review
                self.announced[part] = recent if is_young else min(self.announced[part], recent)
        self.reviewed = age if is_review else self.reviewed

    def is_renewed(self, severities):
        self.age = len(self.history)
        for at, (judge, channel) in enumerate(zip(self.judges, self.channels, strict=True)):
            own = self.announced[None if judge.is_cumulative or channel is None else judge]
            is_over = judge.severity > max(2 * own, 1.5 * self.announced[channel])
            self.over[at] = self.over[at] + 1 if is_over else 0
            backoff = 1 if judge.severity > 2 * self.announced[None] else self.backoff
            is_due = len(self.history) + 1 > backoff * self.settling + lag(judge, self.age)
            if is_due and self.over[at] > judge.memory:
                self.backoff = min(4 * self.backoff, 256)
                self.announce(severities)
                return True
        self.follow(severities)
        return False


def lag(judge, age):
    return max(age - judge.since_screened, 0) + judge.memory + 3 * judge.span


def run(content, frames, statistics, memory_of, states=()):
    """Each score and the severity at each step, and the steps at which `changed` has an event.

    `memory_of` gives the steps for which a frame moves a detector's statistic.
    """
    units = [
        [
            kind(fields, found[fields["statistic"]], memory_of(unit, fields["statistic"]))
            for kind, name in ((Chart, "charts"), (Limit, "limits"))
            for fields in entry.get(name, ())
        ]
        for unit, (entry, found) in enumerate(zip(content["detectors"], statistics, strict=True))
    ]
    judges, rules = [one for unit in units for one in unit], content["decision"]
    channels = [
        entry["channels"][0] if len(entry["channels"]) == 1 else None
        for entry, unit in zip(content["detectors"], units, strict=True)
        for _ in unit
    ]
    home, release = content["profile"]["bands"][0], rules["release"]
    relapse, cycle = rules.get("relapse", 0), rules.get("cycle", 0)
    window, period = home["span"], home["span"] // 4
    grace = window + 2 * period if states else 0
    alarm = current = objected_at = None
    switched_at = home_at = raised_at = cleared_at = -np.inf
    loud_at, calm_at, counted = -1, -1, []
    granted, looks, scores, severities, events = np.zeros(len(judges)), [], [], [], []
    for step in range(len(frames)):
        if (step + 1) % period == 0:
            features = profile.features(frames[: step + 1], window)
            fitting = [one for one in states if _fits(features, one.bands, one is current)]
            granted = np.max([0 * granted, *(one.allowances for one in fitting)], axis=0)
            is_explained = False
            if not any(one is current for one in fitting or [None]):
                current, switched_at = (fitting or [None])[-1], step
                is_explained = objected_at is not None or (alarm and current is not None)
            if alarm:
                bands = unpack(home["lows"]), unpack(home["highs"])
                looks.append(profile.furthest(features, *bands, unknown=1))
                if _has_come_back(looks):
                    looks, home_at = [], step
            if is_explained or home_at == step:
                objected_at = None
                for judge in judges:
                    if isinstance(judge, Chart):
                        judge.value = 0.0
                    elif is_explained:
                        judge.reset()
        allowances, outlying, is_held = iter(granted), set(), False
        for entry, unit in zip(content["detectors"], units, strict=True):
            is_screened = not outlying.isdisjoint(entry["channels"])
            for judge, allowance in zip(unit, allowances, strict=False):
                judge.since_screened = 0 if is_screened else judge.since_screened + 1
                is_due = np.isfinite(judge.signed[step]) and step - switched_at >= judge.memory
                if isinstance(judge, Chart):
                    if is_due and step - home_at >= judge.memory:
                        judge.weigh(step, allowance, alarm and judge.score > release)
                    is_held |= judge.score > release
                    continue
                if is_screened:
                    judge.reset()
                elif is_due:
                    judge.judge(step, allowance)
                if entry["name"] == "range" and judge.outliers and np.isfinite(judge.signed[step]):
                    outlying.update(entry["channels"])
                is_held |= judge.passed is not None
        scores.append([judge.score for judge in judges])
        rated = np.array([judge.severity for judge in judges])
        if not alarm and step - 1 - calm_at <= 64:
            rated /= [_widening(content, channel, counted, step) for channel in channels]
        severities.append(rated.max())
        loud_at, calm_at = (step, calm_at) if is_held else (loud_at, step)
        if alarm:
            if step - calm_at > max(relapse, cycle):
                alarm.hold = rules["hold"]
            if step - loud_at > alarm.hold:
                alarm, looks, cleared_at = None, [], step
                events.append(step)
            elif alarm.is_renewed(rated):
                events += [step, step]
            continue
        if objected_at is None and severities[-1] > 1:
            objected_at = step
        if objected_at is not None and step - objected_at == grace:
            is_burst = step - cleared_at <= relapse or abs(step - raised_at - cycle) < 0.1 * cycle
            alarm = Alarm(rules, judges, channels, step - cleared_at if is_burst else 0, rated)
            counted += [(step, one) for one in set(channels) if alarm.announced[one] > 1]
            objected_at, loud_at, raised_at = None, step, step
            events.append(step)
    return np.transpose(scores), severities, events


def _widening(content, channel, counted, step):
    if channel is None or "tolerance" not in content:
        return 1
    keep = 1 - 1 / content["tolerance"]["memory"]
    count = sum(keep ** (step - 1 - then) for then, raised_on in counted if raised_on == channel)
    return np.clip(1 + 0.35 * (count - 3), 1, content["tolerance"]["most"][channel])


def _fits(features, bands, is_current):
    excess = profile.furthest(features, bands.lows, bands.highs, unknown=0 if is_current else 1)
    return excess <= (1 if is_current else 0.8)


def _has_come_back(looks):
    was_away = any(min(looks[first : first + 8]) > 1.25 for first in range(len(looks) - 10))
    return was_away and max(looks[-4:]) <= 0.8
