"""One ECG lead and one pulse channel. The source is at 128 Hz, so a sample is a frame.

Short gaps must be rare, since the classifier of fibrillation would abstain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tests.reference import front_end
from tests.reference.atria import PWave
from tests.reference.finder import PAD, Finder

NEVER = -(2**20)
SCALE = 2.0**30


@dataclass
class Beat:
    time: int
    interval: int
    sure: bool
    ventricular: float = 0.0
    similarity: float = 0.0


class Stream(list):
    def __init__(self):
        super().__init__([Beat(NEVER, -NEVER, False)] * 17)

    def add(self, time, sure, *kind):
        interval = time - self[-1].time
        self.append(Beat(time, interval, sure and interval <= 4.6 * 128, *kind))

    def lately(self, count):
        newest = self[-count:]
        is_sure = all(beat.sure for beat in newest)
        return 60 * 128 / np.mean([beat.interval for beat in newest]) if is_sure else np.nan

    def per_minute(self, now):
        real = self[18:][::-1][:16]
        for count in range(len(real) + 1):
            sure = [beat.interval for beat in real[:count] if beat.sure]
            if count >= 8 and (not sure or count * np.mean(sure) >= 3.5 * 128):
                break
            if count < 8 and len(sure) >= 3 and sum(sure) >= 7 * 128:
                break
        if len(sure) < 3 or 2 * len(sure) <= count:
            return np.nan
        is_overdue = now - self[-1].time > max(3 * 128, 1.3 * np.mean(sure))
        return np.nan if is_overdue else 60 * 128 / np.mean(sure)


class Channel:
    """For each sample: how long the gap and the flat run there have lasted, in seconds."""

    def __init__(self, values):
        self.values, self.gap, self.flat, self.moves, bridged = values, [], [], [], []
        held, gap, flat = np.nan, np.inf, 0.0
        for value in values:
            self.moves.append(abs(value - held))
            gap = gap + 1 / 128 if np.isnan(value) else 0.0
            if not np.isnan(value):
                flat, held = flat + 1 / 128 if value == held else 0.0, value
            self.gap.append(gap)
            self.flat.append(flat)
            bridged.append(held if gap <= 0.25 else np.nan)
        self.bridged = np.array(bridged)[:, None]
        self.finest = np.fmin.accumulate([move if move > 0 else np.inf for move in self.moves])

    def is_live(self, at):
        return self.gap[at] <= 0.25 and self.flat[at] <= 1


class Lead(Channel):
    def __init__(self, values, section):
        super().__init__(values)
        frames = front_end.frames(section["beats"]["front_end"], self.bridged, 128.0)[:, 0]
        self.finder = Finder(frames, section["beats"]["layers"])
        self.decision, self.findings, self.levels = section["decision"], [], [np.nan] * 2
        self.height = self.swing = self.peak = self.evidence = self.pause = 0.0
        self.error = self.uncertainty = self.overload = self.rest = self.usual_spread = 0.0
        self.alike = self.matched_beats = self.order = self.misses = self.stuck = self.at = 0
        self.busy = self.lasting = self.unreadable_time = 0.0
        self.odds = -np.inf
        self.beats, self.p_wave, self.is_out, self.unreadable = Stream(), PWave(), False, False
        self.hums = [False]
        self.sure_at = self.organised_at = self.active_at = NEVER

    def take_sample(self, at):
        """Says whether the lead is announced as missing."""
        if at and self.flat[at] == 0 and self.flat[at - 1] > 2:
            self.overload = max(self.overload, 0.5)
        self.stuck = 4 if self.flat[at] >= 2 else max(self.stuck - (self.moves[at] > 0), 0)
        missing = min(self.gap[at], (at + 1) / 128) >= 3
        self.at, self.is_out = at, missing or self.stuck > 0
        if self.is_out:
            self.evidence, self.lasting, self.odds = 0.0, 0.0, -np.inf
        return missing

    def prior(self, now):
        overdue = min(1.25 * self.finder.usual_interval + 0.4 * 128, 3 * 128)
        if self.order and self.misses < 3 and now - self.organised_at < overdue:
            return -3 * min(self.order - 1, 4)
        seconds = (now - self.sure_at) / 128
        return seconds / 3 * (3 <= seconds < 11 and self.is_valid(self.at))

    def take_odds(self, odds, at, prior, vf):
        self.odds = odds
        is_faint = self.matched_beats >= 12 and self.peak < 0.08 * self.height
        is_huge = at - self.sure_at < 20 * 128 and self.peak > 25 * self.height > 0
        odds -= np.inf if is_faint or is_huge or self.flat[at] > 0.25 else 1.5 * (self.overload > 0)
        summed, alone = self.evidence + np.clip([odds + prior, odds], -4, 4)
        summed = summed if vf else max(summed, min(alone, 8))
        self.evidence = np.clip(summed - self.decision["vf_drain"], 0, self.decision["vf_ceiling"])
        if self.evidence > self.decision["vf_threshold"]:
            self.misses = 0
            if self.matched_beats < 12:
                self.height, self.swing = self.peak, self.finder.swing * SCALE
                self.matched_beats = 12
        if self.evidence > 0 and odds > 0:
            self.pause = min(self.pause, 1.5)

    def take_frame(self, at):
        envelope = self.finder.envelope[PAD + at]
        self.peak = max(envelope, self.peak * np.exp(-1 / 128))
        self.busy += ((envelope > 0.12 * self.height) - self.busy) / 256
        self.active_at = at if envelope > 0.35 * self.height else self.active_at
        found = self.finder.judged_at(at, self.finest[at] / SCALE)
        if found:
            self.findings.append(found)
            self.note(found)
            if found.beat > 0:
                self.note_beat(found, at)
        return found

    def note(self, found):
        self.error += expit(-abs(found.beat))
        self.uncertainty += expit(-abs(found.beat))
        if found.beat > 2:
            self.sure_at, self.alike = found.time, self.alike + 1 if found.similarity > 0.75 else 1
            has_scale = self.alike >= 3 or self.finder.usual.weight > 4
            self.matched_beats += self.alike > 1 or has_scale
            if has_scale:
                kinds = [self.finder.usual, self.finder.latest][: self.alike]
                self.height = min(kind.height for kind in kinds)
                self.swing = min(kind.swing for kind in kinds) * SCALE
            if found.ventricular < 0:
                self.p_wave.take_beat(self.finder, found)
        else:
            suspicion = min(3 * expit(found.beat), 1)
            if found.height > 0.6 * self.height and not found.spike > 2 * (found.fit > 0.9):
                suspicion = 1
            elif found.height < 0.25 * self.height and found.fit < 0.75:
                suspicion = 0
            self.pause = max(self.pause - 1.5 * suspicion, 0)
            self.uncertainty += 0.15 * suspicion * (found.beat < 0)

    def note_beat(self, found, at):
        interval = found.time - self.beats[-1].time
        if interval >= 22:
            self.beats.add(found.time, self.uncertainty < 0.4, found.ventricular)
            self.uncertainty = expit(-0.7 * min(found.beat, 8))
        self.pause = (at + 1 - found.time) / 128 if found.beat > 1 else self.pause
        is_repeat = self.beats[-1].sure and found.similarity > 0.9 and 187 * interval > 60 * 128
        if (found.fit > 0.75 and found.ventricular < -1) or is_repeat:
            earlier = self.order if found.time - self.organised_at <= 3 * 128 else 0
            self.order, self.organised_at = min(earlier + 1, 8), found.time
        else:
            self.order = max(self.order - 2, 0)

    def tick(self, now):
        recent = self.values[max(now - 32, 0) : now]
        if now % 32 == 0 and not np.isnan(recent).all():
            self.survey(np.nanmean(recent), np.nanmax(recent) - np.nanmin(recent), now)
        self.error *= np.exp(-1 / 32)
        self.pause = min(self.pause + 1 / 16, 1.5 if self.busy > 0.6 else np.inf)
        if max(self.gap[now - 8 : now]) > 0.06:
            self.pause, self.uncertainty = max(self.pause - 1.5, 0), self.uncertainty + 1
        if self.overload or self.flat[now - 1] > 15:
            self.pause, self.uncertainty = 0.0, self.uncertainty + 1 / 16

    def survey(self, level, spread, now):
        self.levels.append(level)
        self.hums.append(spread > 2 * self.usual_spread + 1.5 * self.swing)
        leapt = abs(level - self.levels[-3]) > 1.2 * self.swing
        is_alive = self.is_beating(now) or self.evidence > self.decision["vf_threshold"]
        if not self.swing or (is_alive and self.overload and not leapt):
            self.rest, self.usual_spread, self.overload = level, spread, 0.0
        elif leapt:
            self.overload, self.alike = 2.75, 0
        elif all(self.hums[-4:]) and not is_alive:
            self.overload = max(self.overload, 0.25)
        elif self.overload:
            self.overload = max(self.overload - 0.25, 0.25 * (abs(level - self.rest) > self.swing))
        else:
            self.rest += 0.1 * (level - self.rest)
            self.usual_spread += 0.03 * (spread - self.usual_spread) * is_alive

    def weight(self, at):
        trust = 0.25 if self.misses >= 3 and self.order < 8 else 1
        return self.is_live(at) * trust * 0.15 / (0.15 + self.error)

    def is_valid(self, at):
        is_known = self.height > 0 and self.matched_beats >= 4 and self.misses < 3
        return is_known and self.is_live(at) and not self.overload

    def is_beating(self, now):
        return self.alike > 1 and now - self.sure_at < 192

    def may_fibrillate(self):
        return self.evidence > 0 and self.is_live(self.at)

    def is_sure_of(self, start, stop):
        own = np.array([self.beats[-2].time, self.beats[-1].time])
        return self.beats[-1].sure and np.abs(own - [start, stop]).max() <= 30

    def integrate_unreadable(self, has_rate, vf, now):
        timeout = self.decision["unreadable_seconds"]
        is_explained = self.is_valid(self.at) and self.pause > 1.5 and not self.may_fibrillate()
        is_explained |= vf and self.odds > -1.5 and self.is_live(self.at)
        pace = 2 if self.overload else 0.25 if self.is_beating(now) else 1
        change = (-1 if has_rate or is_explained else pace) * (2 if self.unreadable else 1) / 16
        time = 0 if self.is_out else np.clip(self.unreadable_time + change, 0, timeout)
        self.unreadable = time > 0 if self.unreadable else time == timeout
        self.unreadable_time = time

    def finding_near(self, time):
        near = [found for found in self.findings[-4:] if abs(found.time - time) <= 15]
        return max(near, key=lambda found: found.beat, default=None)


class Pulse(Channel):
    """For a channel with no gaps."""

    def __init__(self, values):
        super().__init__(values)
        front = {"rate": 64.0, "highpass": 0.5, "lowpass": 8.0, "notches": []}
        front |= {"offsets": [0.0], "scales": [1.0]}
        trace = np.pad(front_end.frames(front, self.bridged, 128.0)[:, 0], (PAD + 5, 0))
        self.rises, self.beats, self.shape = trace[5:] - trace[:-5], Stream(), np.zeros(26)
        self.steepest = self.usual = self.last = 0.0
        self.alike = self.even = self.alike_at = 0

    def take_sample(self, at, is_due):
        """Says whether a believable pulse was found."""
        if at % 2:
            return False
        peak = PAD + at // 2 - 14
        self.steepest = max(self.rises[peak + 14], self.steepest * np.exp(-1 / 128))
        self.usual = min(self.usual, 1.5 * self.steepest) if is_due else self.usual
        rise, time = self.rises[peak], at - 28
        if rise < max(0.45 * self.steepest, 0.3 * self.usual) or rise <= 4 * self.finest[at]:
            return False
        if np.argmax(self.rises[peak - 11 : peak + 12]) != 11:
            return False
        shape = self.rises[peak - 12 : peak + 14] / np.linalg.norm(
            self.rises[peak - 12 : peak + 14]
        )
        is_alike = shape @ self.shape > 0.8 and self.last / 2 < rise < 2 * self.last
        before = self.beats[-1]
        is_even = is_alike and abs((time - before.time) / before.interval - 1) < 0.2
        self.alike = min(self.alike + 1, 8) if is_alike else max(self.alike - 2, 0)
        self.alike_at = time if is_alike else self.alike_at
        self.even, self.shape, self.last = self.even + 1 if is_even else 0, shape, rise
        self.usual += 0.1 * (rise - self.usual) * (self.alike > 2)
        self.beats.add(time, is_even)
        return is_alike and self.alike >= 2

    def is_present(self, now):
        return self.alike >= 4 and now - 32 - self.alike_at < 1.5 * min(
            self.beats[-1].interval, 128
        )

    def is_steady(self, now):
        return self.even >= 4 and now - 32 - self.beats[-1].time < 1.3 * self.beats[-1].interval
