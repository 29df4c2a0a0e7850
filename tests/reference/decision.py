"""Charts, learned states and the decision, from the detectors' statistics and the frames."""

import numpy as np

from tests.reference import profile, unpack


class Chart:
    def __init__(self, fields, statistic, memory):
        self.fields, self.memory = fields, memory
        signed = statistic if fields["side"] == "above" else -statistic
        if fields["high"] == fields["low"]:
            self.evidence = np.where(np.isnan(signed), np.nan, signed > fields["low"])
        else:
            self.evidence = np.interp(signed, [fields["low"], fields["high"]], [0, 1])
        self.value = self.lately = self.steps = 0.0

    @property
    def score(self):
        return self.value / self.fields["threshold"]

    def weigh(self, evidence, allowance, holds_alarm):
        fields = self.fields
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


def run(content, frames, statistics, memories, lessons=()):
    """Each chart's score at each step, and the steps at which `changed` comes on or goes off."""
    charts = [
        Chart(fields, found[fields["statistic"]], memory)
        for entry, found, memory in zip(content["detectors"], statistics, memories, strict=True)
        for fields in entry["charts"]
    ]
    home, release = content["profile"]["bands"][0], content["decision"]["release"]
    window, period = home["span"], home["span"] // 4
    grace = window + 2 * period if lessons else 0
    on, current, objected_at, switched_at, loud_at = False, None, None, -np.inf, -1
    granted, looks, scores, flips = np.zeros(len(charts)), [], [], []
    for step in range(len(frames)):
        if (step + 1) % period == 0:
            gauges = profile.gauges(frames[: step + 1], window)
            fitting = [one for one in lessons if _fits(gauges, one.bands, one is current)]
            granted = np.max([0 * granted, *(one.allowances for one in fitting)], axis=0)
            is_explained = False
            if not any(one is current for one in fitting or [None]):
                current, switched_at = (fitting or [None])[-1], step
                is_explained = objected_at is not None or (on and current is not None)
            if on:
                bands = unpack(home["lows"]), unpack(home["highs"])
                looks.append(profile.furthest(gauges, *bands, unknown=1))
                if _has_come_back(looks):
                    looks, switched_at, is_explained = [], step, True
            if is_explained:
                objected_at = None
                for chart in charts:
                    chart.value = 0.0
        for chart, allowance in zip(charts, granted, strict=True):
            if np.isfinite(chart.evidence[step]) and step - switched_at >= chart.memory:
                chart.weigh(chart.evidence[step], allowance, on and chart.score > release)
        scores.append([chart.score for chart in charts])
        loud_at = step if max(scores[-1]) > release else loud_at
        if not on and objected_at is None and max(scores[-1]) > 1:
            objected_at = step
        if objected_at is not None and step - objected_at == grace:
            on, objected_at, loud_at = True, None, step
            flips.append(step)
        elif on and step - loud_at > content["decision"]["hold"]:
            on, looks = False, []
            flips.append(step)
    return np.transpose(scores), flips


def _fits(gauges, bands, is_current):
    excess = profile.furthest(gauges, bands.lows, bands.highs, unknown=0 if is_current else 1)
    return excess <= (1 if is_current else 0.8)


def _has_come_back(looks):
    was_away = any(min(looks[first : first + 8]) > 1.25 for first in range(len(looks) - 10))
    return was_away and max(looks[-4:]) <= 0.8
