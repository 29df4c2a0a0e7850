"""The vote on each beat and the rules of every rhythm alarm, for a source at 128 Hz."""

import numpy as np

from tests.reference.atria import Atria
from tests.reference.heart_channels import Lead, Pulse, Stream

LATENCY = 54


class Heart:
    def __init__(self, section, leads, pulses, vf_odds):
        """`vf_odds` are by sample and lead. Their classifier has a twin of its own."""
        self.decision, self.vf_odds = section["decision"], vf_odds
        self.leads = [Lead(values, section) for values in leads]
        self.pulses = [Pulse(values) for values in pulses]
        self.beats, self.proposed_at, self.rates = Stream(), None, []
        self.arrest, self.arrest_at = None, 0
        self.atria, self.clearest = Atria(section["af"]), self.leads[0]
        self.since = {}  # When each lesser condition began to hold.
        self.run, self.evidence, self.run_beat = [], 0.0, 0
        self.now = self.at = self.score = self.has_old_shape = 0
        self.rate = np.nan

    def conditions(self):
        """For each sample, the set of those that are on."""
        found = []
        for at in range(len(self.leads[0].values)):
            self.at = at
            missing = [self.take_sample(place, lead) for place, lead in enumerate(self.leads)]
            self.take_pulses()
            self.now += 1
            self.take_frames()
            if self.now % 8 == 0:
                self.tick()
            self.rates.append(self.rate)
            if self.arrest:
                self.atria.restart()
            is_blind = all(lead.is_out or lead.unreadable for lead in self.leads)
            technical = "no_data" if all(missing) else "lead_off" if is_blind else None
            found.append({self.most_urgent(), technical, "af" if self.atria.af else None} - {None})
        return found

    def most_urgent(self):
        return self.arrest or next(filter(self.is_on, ("vt", "bradycardia", "tachycardia")), None)

    def is_on(self, condition):
        return condition in self.since and self.now // 8 - self.since[condition] >= 3

    def hold(self, condition, holds):
        if holds:
            self.since.setdefault(condition, (self.now - 1) // 8)
        else:
            self.since.pop(condition, None)

    def take_sample(self, place, lead):
        missing = lead.take_sample(self.at)
        if (self.at, place) in self.vf_odds:
            odds = self.vf_odds[self.at, place]
            lead.lasting = np.clip(lead.lasting + (0.25 if odds > 0 else -0.25), 0, 12)
            lead.take_odds(odds, self.at, self.prior(lead.lasting), self.arrest == "vf")
            self.judge_fibrillation()
        return missing

    def prior(self, lasting):
        pulses = sum(one.is_present(self.now) for one in self.pulses)
        beats = sum(lead.prior(self.now) for lead in self.leads)
        return min(beats + pulses * np.interp(lasting, [8, 10], [-8, 0]), 1.5)

    def take_pulses(self):
        last = self.beats[-1]
        for pulse in self.pulses:
            found = pulse.take_sample(self.at, last.sure and self.now - last.time < 0.6 * 128)
            for lead in self.leads if found and pulse.alike_at - last.time > 0.7 * 128 else ():
                lead.pause = 0.0

    def take_frames(self):
        for lead in self.leads:
            found = lead.take_frame(self.at)
            is_new = found and found.beat > 0 and found.time - self.beats[-1].time >= 22
            if is_new and self.proposed_at is None:
                self.proposed_at = found.time
        if self.proposed_at is not None:
            findings = [lead.finding_near(self.proposed_at) for lead in self.leads]
            if all(findings) or self.now - self.proposed_at >= LATENCY:
                self.vote(self.proposed_at, findings)
                self.proposed_at = None

    def vote(self, time, findings):
        votes = np.clip([found.beat if found else -9 for found in findings], -2.5, 8)
        weights = np.array([max(lead.weight(self.at), 0.01) for lead in self.leads])
        saw = votes > 0
        voters = saw | [lead.is_valid(self.at) for lead in self.leads]
        odds = np.average(votes[voters], weights=weights[voters])
        if odds <= 0:
            return
        kinds = [
            (findings[place].ventricular, findings[place].similarity)
            for place in np.flatnonzero(saw)
        ]
        ventricular, similarity = np.average(kinds, axis=0, weights=weights[saw])
        ventricular *= (weights[saw].sum() / weights[saw].max()) ** 0.25
        start = self.beats[-1].time
        is_sure = any(self.leads[place].is_sure_of(start, time) for place in np.flatnonzero(saw))
        self.beats.add(time, is_sure, ventricular, similarity)
        for lead, vote in zip(self.leads, votes, strict=True):
            if vote > 0 and all(saw[voters]):
                lead.misses = max(lead.misses - 1, 0)
            if vote <= 0 and any((votes > 2) & (weights > 0.6)):
                lead.misses, lead.error = min(lead.misses + 1, 8), lead.error + 0.15 * min(odds, 3)
            lead.pause = (self.now - time) / 128 if odds > 1 else lead.pause
        self.judge_run(self.beats[-1])

    def judge_run(self, beat):
        longest = 60 * 128 / self.decision["vt_rate"]
        gain = min(beat.ventricular, 6) + 0.6
        if beat.interval > 1.2 * longest or not self.evidence:
            self.run, self.evidence, self.has_old_shape = [], 0.0, beat.similarity > 0.93
        else:
            gain += 4 * (beat.similarity - 0.8) - 0.6 * (not beat.sure) - 1.1 * self.has_old_shape
        self.evidence = np.clip(0.85 * self.evidence + gain, 0, 16)
        self.run.append(beat.time)
        is_fast = len(self.run) > 1 and np.diff(self.run).mean() < longest
        spare = len(self.run) - self.decision["vt_beats"]
        if is_fast and spare >= 0 and self.evidence > (7 if spare else 9):
            self.hold("vt", True)
            self.run_beat = len(self.beats)
        elif not is_fast and len(self.beats) - self.run_beat >= 4 and self.beats.lately(2) > 0:
            self.hold("vt", False)
        self.run = self.run[-9:] if len(self.run) > 16 else self.run
        for lead in self.leads:
            lead.finder.in_run = "vt" in self.since

    def beats_are_back(self):
        is_fresh = self.beats[-3].time > self.arrest_at - LATENCY
        return is_fresh and self.now - self.beats[-1].time < 256 and self.beats.lately(2) > 0

    def judge_fibrillation(self):
        evidence = max(lead.evidence for lead in self.leads)
        self.score = evidence / self.decision["vf_threshold"]
        if self.arrest != "vf" and self.score > 1:
            self.arrest, self.arrest_at = "vf", self.now
        elif self.arrest == "vf" and not evidence and self.beats_are_back():
            self.arrest = None

    def tick(self):
        for lead in self.leads:
            lead.tick(self.now)
        for lead in self.leads:
            if lead.weight(self.at) > 1.2 * self.clearest.weight(self.at):
                self.clearest = lead
        self.atria.take_beat(*self.clearest.beats[-2:], self.clearest.p_wave.coherence)
        self.judge_standstill()
        by_weight = sorted(self.leads, key=lambda lead: -lead.weight(self.at))
        streams = [self.beats, *(lead.beats for lead in by_weight)]
        stream = next((one for one in streams if one.per_minute(self.now) > 0), self.beats)
        for lead in self.leads:
            lead.integrate_unreadable(
                stream.per_minute(self.now) > 0, self.arrest == "vf", self.now
            )
        self.judge_rate(stream)
        if "vt" in self.since and not self.was_on("vt"):
            self.since["vt"] += min(self.score, 1)

    def judge_standstill(self):
        quiet = [lead for lead in self.leads if not lead.may_fibrillate()]
        has_paused = any(
            one.is_valid(self.at) and one.pause >= self.pause_needed(one) for one in quiet
        )
        if has_paused and (self.arrest != "vf" or quiet == self.leads):
            self.arrest, self.arrest_at = "asystole", self.now
            self.hold("vt", False)
        elif self.arrest == "asystole" and self.beats_are_back():
            self.arrest = None

    def pause_needed(self, lead):
        last = self.beats[-1]
        stopped = last.interval < 256 and any(
            one.usual and one.is_live(self.at) and abs(one.beats[-1].time - last.time) <= 0.7 * 128
            for one in self.pulses
        )
        is_active = self.now - lead.active_at < LATENCY
        return self.decision["pause_seconds"] - 0.5 * stopped + is_active * LATENCY / 128

    def judge_rate(self, stream):
        rate = stream.per_minute(self.now)
        low, high = self.decision["lowest_rate"], self.decision["highest_rate"]
        pulses = [one.beats.per_minute(self.now) for one in self.pulses if one.is_steady(self.now)]
        pulse = pulses[-1] if pulses else np.nan
        self.rate = np.nan if self.arrest else rate if rate > 0 else pulse
        lately = stream.lately(4) if self.now - stream[-1].time <= 4.6 * 128 else np.nan
        is_slow = (self.rate < low or lately < low) and not pulse > 1.3 * low
        stays_slow = self.was_on("bradycardia") and not self.rate > 1.05 * low
        stays_fast = self.was_on("tachycardia") and not self.rate < 0.95 * high
        self.hold("bradycardia", not self.arrest and (is_slow or stays_slow))
        self.hold("tachycardia", not self.arrest and (self.rate > high or stays_fast))

    def was_on(self, condition):
        return condition in self.since and self.now // 8 - 1 - self.since[condition] >= 3
