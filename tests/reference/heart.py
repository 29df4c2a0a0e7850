"""The vote on each beat and the rules of every rhythm alarm, for a source at 128 Hz."""

import numpy as np

from tests.reference.heart_channels import Lead, Pulse, Stream

LATENCY = 54


class Heart:
    def __init__(self, section, leads, pulses, vf_odds):
        """`vf_odds` are by sample and lead. Their classifier has a twin of its own."""
        self.decision, self.vf_odds = section["decision"], vf_odds
        self.leads = [Lead(values, section) for values in leads]
        self.pulses = [Pulse(values) for values in pulses]
        self.beats, self.proposed_at, self.rates = Stream(), None, []
        self.arrest, self.arrest_beat = None, 0
        self.since = {}  # When each lesser condition began to hold.
        self.run, self.evidence, self.run_beat = [], 0.0, 0
        self.unreadable_time, self.unreadable = 0.0, False
        self.now = self.at = self.order = self.quiet_at = self.score = 0
        self.rate = np.nan

    def conditions(self):
        """For each sample, the set of those that are on."""
        found = []
        for at in range(len(self.leads[0].values)):
            self.at = at
            outages = [self.take_sample(place, lead) for place, lead in enumerate(self.leads)]
            outage = all(map(any, outages))
            self.take_pulses()
            self.now += 1
            self.take_frames()
            if self.now % 8 == 0:
                self.tick(outage)
            self.rates.append(self.rate)
            if outage:
                technical = "lead_off" if any(stuck for _, stuck in outages) else "no_data"
            else:
                technical = "lead_off" if self.unreadable else None
            found.append({self.most_urgent(), technical} - {None})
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
        outage = lead.take_sample(self.at)
        if (self.at, place) in self.vf_odds:
            lead.take_odds(self.vf_odds[self.at, place], self.at, self.arrest)
            self.judge_fibrillation()
        return outage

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
        votes = np.clip([found.beat if found else -3 for found in findings], -3, 8)
        weights = np.array([lead.weight(self.at) for lead in self.leads])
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
        uncertainty = min(self.leads[place].uncertainty for place in np.flatnonzero(saw))
        self.beats.add(time, uncertainty < 0.4, ventricular, similarity)
        for lead, vote in zip(self.leads, votes, strict=True):
            lead.misses = 0 if vote > 0 else lead.misses + any((votes > 2) & (weights > 0.6))
            lead.uncertainty = 1 / (1 + np.exp(0.7 * vote)) if vote > 0 else 1.0
            lead.pause = (self.now - time) / 128 if odds > 1 else lead.pause
        self.judge_run(self.beats[-1])

    def judge_run(self, beat):
        longest = 60 * 128 / self.decision["vt_rate"]
        gain = min(beat.ventricular, 6) + 0.6
        if beat.interval > 1.2 * longest or not self.evidence:
            self.run, self.evidence, self.order = [], 0.0, 0
        else:
            gain += 4 * (beat.similarity - 0.8) - 0.6 * (not beat.sure)
        self.evidence = np.clip(0.85 * self.evidence + gain, 0, 16)
        self.run.append(beat.time)
        is_in_order = beat.sure and beat.similarity > 0.85 and 60 * 128 / beat.interval < 200
        self.order = np.clip(self.order + (1 if is_in_order else -2), 0, 8)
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
        is_fresh = len(self.beats) - self.arrest_beat >= 3 and self.now - self.beats[-1].time < 256
        return is_fresh and self.beats.lately(2) > 0

    def judge_fibrillation(self):
        is_orderly = "vt" in self.since and self.now - self.beats[-1].time < 128 and self.order >= 3
        has_beats = any(lead.is_normal(3, self.now) for lead in self.leads)
        has_pulse = any(one.is_present(self.now) for one in self.pulses)
        has_pulse &= self.now - self.quiet_at < 10 * 128
        threshold = self.decision["vf_threshold"]
        for lead in self.leads if self.arrest != "vf" else ():
            if is_orderly or has_beats or has_pulse or lead.flat[self.at] > 0.25:
                lead.evidence = min(lead.evidence, threshold - 4)
        evidence = max(lead.evidence for lead in self.leads)
        self.score = evidence / threshold
        recovered = any(lead.is_normal(8, self.now) and not lead.evidence for lead in self.leads)
        if self.arrest != "vf" and evidence > threshold:
            self.arrest, self.arrest_beat = "vf", len(self.beats)
        elif self.arrest == "vf" and (recovered or (not evidence and self.beats_are_back())):
            self.arrest = None

    def tick(self, outage):
        for lead in self.leads:
            lead.tick(self.now)
        fibrillating = any(lead.evidence and lead.is_live(self.at) for lead in self.leads)
        self.quiet_at = self.quiet_at if fibrillating else self.now
        valid_leads = [lead for lead in self.leads if lead.is_valid(self.at)]
        if not fibrillating and any(lead.pause >= self.pause_needed(lead) for lead in valid_leads):
            self.arrest, self.arrest_beat = "asystole", len(self.beats)
            self.hold("vt", False)
        elif self.arrest == "asystole" and self.beats_are_back():
            self.arrest = None
        rate = self.beats.per_minute(self.now)
        is_explained = any(lead.pause > 1.5 and not lead.evidence for lead in valid_leads)
        self.integrate_unreadable(
            rate > 0 or is_explained or (self.arrest == "vf" and fibrillating), outage
        )
        self.judge_rate(rate)
        is_vf_suspected = 0 < self.now - self.quiet_at < 192 and self.score > 0.35
        for condition in self.since.keys() & {"vt", "tachycardia"}:
            self.since[condition] += is_vf_suspected and not self.was_on(condition)

    def pause_needed(self, lead):
        last = self.beats[-1]
        stopped = last.interval < 256 and any(
            one.usual and one.is_live(self.at) and abs(one.beats[-1].time - last.time) <= 0.7 * 128
            for one in self.pulses
        )
        is_active = self.now - lead.active_at < LATENCY
        return self.decision["pause_seconds"] - 0.5 * stopped + is_active * LATENCY / 128

    def integrate_unreadable(self, is_readable, outage):
        timeout = self.decision["unreadable_seconds"]
        paces = [
            2 if one.overload else 0.25 if one.is_beating(self.now) else 1 for one in self.leads
        ]
        change = -1 if is_readable else min(paces)
        change *= 2 if self.unreadable else 1
        self.unreadable_time = (
            0 if outage else np.clip(self.unreadable_time + change / 16, 0, timeout)
        )
        self.unreadable = (
            self.unreadable_time > 0 if self.unreadable else self.unreadable_time == timeout
        )

    def judge_rate(self, rate):
        low, high = self.decision["lowest_rate"], self.decision["highest_rate"]
        pulses = [one.beats.per_minute(self.now) for one in self.pulses if one.is_steady(self.now)]
        pulse = pulses[-1] if pulses else np.nan
        self.rate = np.nan if self.arrest else rate if rate > 0 else pulse
        lately = self.beats.lately(4) if self.now - self.beats[-1].time <= 4.6 * 128 else np.nan
        is_slow = (self.rate < low or lately < low) and not pulse > 1.3 * low
        stays_slow = self.was_on("bradycardia") and not self.rate > 1.05 * low
        stays_fast = self.was_on("tachycardia") and not self.rate < 0.95 * high
        self.hold("bradycardia", not self.arrest and (is_slow or stays_slow))
        self.hold("tachycardia", not self.arrest and (self.rate > high or stays_fast))

    def was_on(self, condition):
        return condition in self.since and self.now // 8 - 1 - self.since[condition] >= 3
