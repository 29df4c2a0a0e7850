"""Charts and limits. Each is given the whole of its statistic, and is stepped along it."""

import numpy as np


class Chart:
    since_screened = np.inf

    def __init__(self, fields, statistic, memory):
        self.fields, self.memory, self.is_cumulative = fields, memory, fields["keep"] > 0
        self.signed = statistic if fields["side"] == "above" else -statistic
        low, high, threshold, drain = (fields[x] for x in ("low", "high", "threshold", "drain"))
        self.evidence = self.signed > low
        if high > low:
            self.evidence = np.interp(self.signed, [low, high], [0, 1])
        self.value = self.lately = self.steps = self.size = 0.0
        self.origin = min(low, 0)
        self.limit = high if self.is_cumulative else low + (threshold + drain) * (high - low)
        self.span = max(threshold / max(1 - drain, 0.01), 8) if self.is_cumulative else 1

    @property
    def score(self):
        return self.value / self.fields["threshold"]

    @property
    def severity(self):
        return max(self.score, self.size) if self.score > 1 else self.score

    def weigh(self, time, allowance, holds_alarm):
        fields, evidence = self.fields, float(self.evidence[time])
        drain, usual = fields["drain"] + allowance, fields.get("usual")
        step = evidence - drain
        if usual is not None:
            longest = max(4 * fields["threshold"] / (1 - fields["drain"]), 1)
            self.steps = min(self.steps + 1, longest) if self.value else 1
            self.lately += (evidence - self.lately) / self.steps
            halfway = (usual + self.lately) / 2
            if holds_alarm and halfway > drain:
                step = (evidence - halfway) * (halfway - usual) / (drain - usual)
        highest = min(fields["ceiling"], self.value + fields.get("rise", 1))
        self.value = np.clip(fields["keep"] * self.value + step, 0, highest)
        if self.limit > self.origin:
            excess = self.signed[time] - allowance * (fields["high"] - fields["low"]) - self.origin
            self.size += (excess / (self.limit - self.origin) - self.size) / self.span


class Limit:
    is_cumulative, since_screened = False, np.inf

    def __init__(self, fields, statistic, memory):
        self.fields, self.memory = fields, memory
        self.signed = statistic if fields["side"] == "above" else -statistic
        self.span = 1
        self.reset()

    @property
    def score(self):
        return self.severity

    def reset(self):
        self.means = [0.0] * len(self.fields["spans"])
        self.passed, self.outliers, self.severity = None, 0, 0.0

    def judge(self, time, allowance):
        fields, sizes = self.fields, self.fields["sizes"]
        value = (self.signed[time] - fields["usual"]) / (1 + allowance)
        self.outliers = self.outliers + 1 if value > sizes[0] else 0
        glitch = fields.get("glitch", {"steps": 0, "size": 0})
        if self.passed != 0 and 0 < self.outliers <= glitch["steps"] and value <= glitch["size"]:
            return
        before, self.passed, shares = self.passed, None, []
        for at, span in enumerate(fields["spans"]):
            value = self.means[at] = (value + (span - 1) * self.means[at]) / span
            shares.append(value / sizes[at])
            if shares[-1] > (0.85 if at == before else 1):
                self.passed = at
                break
        self.severity = max(*shares, 0)
        self.span = fields["spans"][np.argmax(shares)] if self.severity else self.span
