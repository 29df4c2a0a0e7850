"""Alarms, buttons, restarts, clock jumps and faults in random order, on a clock that is wound."""

import errno
import random
import re
import time
from array import array

import numpy as np
import pytest

from phasewatch_edge.bedside import delivery
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log import clips, file
from phasewatch_edge.bedside.log.clips import clip_name
from phasewatch_edge.events import ARRESTS, Alarm
from phasewatch_edge.link.messages import Fault
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.wire.messages import Layout, LeadOff, Samples, Start
from tests import signals
from tests.bedside import attach, logged
from tests.processes import wait_until

TICK = 0.25
RATES = (250, 500)
SIGNALS = {
    (kind, rate): signals.ecg(200, onset=onset, rate=rate).round(3)
    for kind, onset in (("sinus", None), ("vf", 0))
    for rate in RATES
}
BLIND = ("silence", "missing", "marks", "rail")
# How long the link may take to see that it is blind, and the kernel that the heart fibrillates.
NOTICE_SECONDS = {"vf": 10, "rail": 5} | dict.fromkeys(BLIND[:3], 4)


class Broken(Output):
    def take(self, record):
        raise RuntimeError("broken")


class Night:
    def __init__(self, folder, monkeypatch):
        self.folder, self.now, self.rate, self.bed = folder, 0.0, RATES[0], None
        self.wall, self.is_full = 1.8e9, False
        self.raised = [[]]  # For each patient, what the console was told.
        monkeypatch.setattr(time, "time", lambda: self.wall + self.now)
        monkeypatch.setattr(delivery, "RETRY_SECONDS", 0.01)
        monkeypatch.setattr(file, "open", self.unless_full(open), raising=False)
        monkeypatch.setattr(clips, "CsvFile", self.unless_full(clips.CsvFile))
        self.restart()

    def unless_full(self, write):
        def attempt(*arguments, **options):
            if self.is_full:
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(*arguments, **options)

        return attempt

    def report(self, event):
        if isinstance(event, Alarm) and event.state == "raised":
            self.raised[-1].append((event.condition, event.sample))

    def stop(self):
        """What still waits for room on the disk would be lost, so there is room first."""
        self.is_full = False
        wait_until(lambda: not self.bed.state()["troubles"].keys() & {"alarm log", "clips"})
        self.bed.close()

    def restart(self):
        before = self.bed and arrests(self.bed.state())
        if self.bed:
            self.stop()
        self.bed = Bed(signals.ecg_model(), self.report, Options(), clock=lambda: self.now)
        attach(self.bed, "--log", self.folder)
        assert arrests(self.bed.state()) == (before or set())
        self.plug_in()

    def swap(self):
        self.rate = sum(RATES) - self.rate
        self.bed.pipeline.timing.take(Fault("link", True))
        self.plug_in()

    def new_patient(self):
        self.bed.new_patient()
        self.raised.append([])

    def plug_in(self):
        for message in (Start(), Layout(signals.ECG)):
            self.bed.pipeline.timing.take(message)

    def tick(self, kind):
        timing = self.bed.pipeline.timing
        count = round((self.now + TICK) * self.rate) - round(self.now * self.rate)
        if kind == "marks":
            timing.take(LeadOff(count))
        elif kind != "silence":
            values = np.full(count, 5.0 if kind == "rail" else np.nan)
            if kind not in BLIND:
                values = SIGNALS[kind, self.rate][round(self.now % 190 * self.rate) :][:count]
            timing.take(Samples(array("d", values)))
        self.now += TICK
        timing.tick()
        self.bed.turn()
        return self.bed.state()


def arrests(state):
    return {one["condition"] for one in state["alarms"] if one["active"]} & set(ARRESTS)


def is_green(state):
    """As web/banner.js decides it, while samples flow."""
    is_learning = state["relearning"]["seconds_left"] > 0
    return state["status"] == "watching" and not state["alarms"] and not is_learning


@pytest.mark.parametrize("seed", range(6))
def test_it_is_never_green_while_unwatched_nor_long_silent_and_loses_no_alarm(
    seed, tmp_path, monkeypatch, command
):
    chance, night = random.Random(seed), Night(tmp_path, monkeypatch)
    jumps = (-7200, -30, 3600, 3 * 86400)
    actions = {
        lambda: night.bed.alarms.acknowledge(): 8,
        lambda: night.bed.alarms.pause(): 8,
        lambda: night.bed.alarms.resume(): 1,
        lambda: night.bed.alarms.stand_by(): 2,
        lambda: night.bed.alarms.end_standby(): 1,
        lambda: night.bed.runner.relearner.begin(): 1,
        lambda: setattr(night, "wall", night.wall + chance.choice(jumps)): 1,
        lambda: setattr(night, "is_full", not night.is_full): 1,
        lambda: night.bed.outputs.insert(0, Broken()): 0.5,
        night.restart: 0.7,
        night.swap: 0.7,
        night.new_patient: 0.1,
    }
    kind, greens, silent, longest, unheard = "sinus", 0, 0.0, 0.0, 0.0
    for _ in range(25):
        kind = chance.choice([one for one in ("sinus", "vf") * 3 + BLIND if one != kind])
        began = night.now
        for _ in range(round(chance.choice([2, 15, 40, 180]) / TICK)):
            if chance.random() < 0.02:
                chance.choices([*actions], [*actions.values()])[0]()
            state = night.tick(kind)
            greens += is_green(state)
            if kind != "sinus" and night.now - began > NOTICE_SECONDS[kind]:
                assert not is_green(state), (kind, night.now)
            on = [one for one in state["alarms"] if one["active"] and one["priority"] == "high"]
            is_standby = state["status"] == "standby"
            silent = silent + TICK if on and state["sound"] != "high" and not is_standby else 0.0
            is_new = any(one["condition"] in ARRESTS and not one["acknowledged"] for one in on)
            unheard, longest = unheard + TICK if is_new and is_standby else 0, max(longest, silent)
            assert unheard <= 10 + TICK
            assert not is_standby or state["sound"] in (None, "low")
    night.stop()
    assert greens > 100
    assert 30 < longest <= 120
    kept = logged(tmp_path, event="alarm", state="raised")
    assert [(one["condition"], one["sample"]) for one in kept] == [
        alarm for patient in night.raised for alarm in patient
    ]
    assert any(one.get("standby") for one in kept)
    found = [one for one in kept if one["priority"] == "high" and not one.get("restored")]
    assert found
    assert all((tmp_path / "clips" / clip_name(one)).exists() for one in found)
    for alarms, options in zip(reversed(night.raised), ([], ["--previous"]), strict=False):
        assert command("report", tmp_path, "-o", tmp_path / "r.html", *options)[0] == 0
        headings = re.findall(r"<h3>.*?: (\w+)</h3>", (tmp_path / "r.html").read_text())
        assert headings == [condition for condition, _ in alarms]
