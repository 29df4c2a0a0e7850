"""Alarms, buttons, restarts and link faults in random order, on a clock that the test winds."""

import random
from array import array

import numpy as np
import pytest

from phasewatch_edge.bedside.alarm_log import AlarmLog
from phasewatch_edge.bedside.desk import Desk
from phasewatch_edge.events import Summary
from phasewatch_edge.link.feed import Feed
from phasewatch_edge.link.wire.messages import Layout, LeadOff, Samples, Start
from tests import signals

TICK = 0.25
RATES = (250, 500)
SIGNALS = {
    (kind, rate): signals.ecg(200, onset=onset, rate=rate)
    for kind, onset in (("sinus", None), ("vf", 0))
    for rate in RATES
}
BLIND = ("silence", "missing", "marks", "rail")
# How long the link may take to see that it is blind, and the kernel that the heart fibrillates.
NOTICE_SECONDS = {"vf": 10, "rail": 5} | dict.fromkeys(BLIND[:3], 4)


class Night:
    def __init__(self, folder):
        self.folder, self.now, self.rate, self.desk = folder, 0.0, RATES[0], None
        self.restart()

    def restart(self):
        if self.desk:
            self.desk.close()
        feed = Feed(
            signals.ecg_model(),
            lambda event: isinstance(event, Summary) or self.desk.take_event(event),
            clock=lambda: self.now,
            on_samples=lambda values: self.desk.take_samples(values),
        )
        self.desk = Desk(feed, clock=lambda: self.now)
        self.desk.outputs.append(AlarmLog(self.desk, self.folder))
        self.plug_in()

    def swap(self):
        self.rate = sum(RATES) - self.rate
        self.desk.feed.link_lost()
        self.plug_in()

    def plug_in(self):
        for message in (Start(), Layout(signals.ECG)):
            self.desk.feed.handle(message)

    def tick(self, kind):
        count = round((self.now + TICK) * self.rate) - round(self.now * self.rate)
        if kind == "marks":
            self.desk.feed.handle(LeadOff(count))
        elif kind != "silence":
            values = np.full(count, 5.0 if kind == "rail" else np.nan)
            if kind not in BLIND:
                values = SIGNALS[kind, self.rate][round(self.now % 190 * self.rate) :][:count]
            self.desk.feed.handle(Samples(array("d", values)))
        self.now += TICK
        self.desk.feed.check_link()
        self.desk.turn()
        return self.desk.state()


def is_green(state):
    """As web/banner.js decides it, while samples flow."""
    is_learning = state["relearning"]["seconds_left"] > 0
    return state["status"] == "watching" and not state["alarms"] and not is_learning


@pytest.mark.parametrize("seed", range(6))
def test_it_is_never_green_while_unwatched_and_no_high_alarm_is_long_silent(seed, tmp_path):
    chance, night = random.Random(seed), Night(str(tmp_path))
    actions = {
        lambda: night.desk.acknowledge(): 8,
        lambda: night.desk.pause(): 8,
        lambda: night.desk.resume(): 1,
        lambda: night.desk.stand_by(): 1,
        lambda: night.desk.end_standby(): 2,
        lambda: night.desk.runner().relearner.begin(): 1,
    }
    upsets = {night.restart: 0.7, night.swap: 0.7, lambda: night.desk.new_patient(): 0.3}
    kind, greens, silent, longest = "sinus", 0, 0.0, 0.0
    for _ in range(25):
        kind = chance.choice([one for one in ("sinus", "vf") * 3 + BLIND if one != kind])
        began = night.now
        for _ in range(round(chance.choice([2, 15, 40, 180]) / TICK)):
            if chance.random() < 0.02:
                (action,) = chance.choices(
                    [*actions, *upsets], [*actions.values(), *upsets.values()]
                )
                action()
            state = night.tick(kind)
            greens += is_green(state)
            if kind != "sinus" and night.now - began > NOTICE_SECONDS[kind]:
                assert not is_green(state), (kind, night.now)
            is_high = any(one["active"] and one["priority"] == "high" for one in state["alarms"])
            silent = silent + TICK if is_high and state["sound"] != "high" else 0.0
            longest = max(longest, silent)
            assert state["status"] != "standby" or state["sound"] is None
    night.desk.close()
    assert greens > 100
    assert 30 < longest <= 120
