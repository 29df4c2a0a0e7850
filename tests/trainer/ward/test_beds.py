"""What the ward makes of beds' messages, on a clock that the test winds."""

import json
import random

import pytest

from phasewatch.ward import beds as module
from phasewatch.ward.beds import Beds


class Ward(Beds):
    def __init__(self):
        self.now = 0.0
        super().__init__(lambda: self.now)

    def say(self, name, topic, run="a", **fields):
        self.take(name, topic, json.dumps(fields | {"run": run}).encode())

    def bed(self, name, *alarms, status="watching", run="a", **more):
        self.say(name, "state", run, status=status, alarms=alarms, sound=None, **more)
        self.beat(name, alarms[0]["condition"] if alarms else None, status, run)

    def beat(self, name, alarm=None, status="watching", run="a"):
        self.say(name, "heartbeat", run, status=status, alarm=alarm, heart_rate=72)

    def looks(self):
        return {one["bed"]: one["look"] for one in self.state(0)["beds"]}


def alarm(condition, priority, number=1, **more):
    return {"condition": condition, "priority": priority, "id": number} | more


@pytest.fixture
def ward():
    return Ward()


def test_the_most_urgent_come_first_and_then_by_name_as_people_count(ward):
    ward.bed("gone")
    ward.bed("gone in vf", alarm("vf", "high"))
    ward.now = 7
    for name in ("bed 10", "Bed 9"):
        ward.bed(name)
    ward.bed("starting", status="starting")
    ward.bed("learning", relearning=True)
    ward.bed("standby", alarm("lead_off", "medium"), status="standby")
    ward.bed("changed", alarm("changed", "medium"))
    ward.bed("ended", alarm("vt", "high", active=False))
    ward.bed("standby in vt", alarm("vt", "high"), status="standby")
    assert list(ward.looks().items()) == [
        ("gone in vf", "lost"),
        ("standby in vt", "high"),
        ("ended", "high"),
        ("gone", "lost"),
        ("changed", "medium"),
        ("standby", "standby"),
        ("learning", "waiting"),
        ("starting", "waiting"),
        ("Bed 9", "calm"),
        ("bed 10", "calm"),
    ]


def test_af_covers_no_bed_that_is_not_watched(ward):
    af = alarm("af", "low", acknowledged=True)
    ward.bed("calm")
    ward.bed("known af", af)
    ward.bed("new af", alarm("af", "low"))
    ward.bed("starting in af", af, status="starting")
    ward.bed("standby", status="standby")
    assert list(ward.looks().items()) == [
        ("new af", "low"),
        ("standby", "standby"),
        ("starting in af", "waiting"),
        ("known af", "low"),
        ("calm", "calm"),
    ]


def test_episodes_of_af_do_not_push_a_medium_alarm_out_of_the_history(ward):
    ward.bed("1", alarm("tachycardia", "medium"))
    for number in range(module.MOST_LISTED):
        ward.bed("2", alarm("af", "low", number))
    assert ward.state(0)["history"][-1]["condition"] == "tachycardia"


def test_what_the_broker_kept_is_never_calm_without_a_heartbeat_of_the_same_run(ward):
    ward.say("1", "state", status="watching", alarms=[], sound=None)
    ward.take("1", "status", b"online")
    kept = json.dumps({"status": "watching", "run": "a"}).encode()
    ward.take("1", "heartbeat", kept, is_retained=True)
    assert ward.looks() == {"1": "waiting"}
    ward.beat("1", run="b")
    assert (ward.looks(), ward.without_state) == ({"1": "waiting"}, {"1"})
    ward.now = 7
    assert ward.looks() == {"1": "lost"}


def test_a_heartbeat_that_tells_of_an_alarm_which_the_state_lacks_is_not_calm(ward):
    ward.bed("1")
    ward.beat("1", "vf")
    assert (ward.looks(), ward.without_state) == ({"1": "waiting"}, {"1"})


def test_a_last_will_is_lost_at_once_with_no_number_and_a_cleared_bed_goes(ward):
    ward.bed("1")
    ward.take("1", "status", b"offline")
    assert [(one["look"], one["heart_rate"]) for one in ward.state(0)["beds"]] == [("lost", None)]
    ward.take("1", "state", b"")
    assert ward.looks() == {}


def test_a_bed_of_an_earlier_release_is_followed(ward):
    ward.say("1", "state", status="watching", alarms=[], sound=None, paused=False, troubles={})
    ward.say("1", "heartbeat", status="watching", samples=9, heart_rate=60.0, severity=None)
    assert ward.looks() == {"1": "calm"}


def test_an_alarm_is_listed_once_and_lesser_ones_do_not_push_it_out(ward):
    for _ in range(2):
        ward.say("1", "event", event="alarm", state="raised", **alarm("vf", "high"))
    ward.bed("1", alarm("vf", "high"))
    for number in range(500):
        ward.say("2", "event", event="alarm", state="raised", **alarm("changed", "medium", number))
    listed = [one["condition"] for one in ward.state(0)["history"]]
    assert (len(listed), listed.count("vf")) == (module.MOST_LISTED, 1)


def test_it_says_when_it_is_full(ward, monkeypatch):
    monkeypatch.setattr(module, "MOST_BEDS", 2)
    for name in "abc":
        ward.bed(name)
    assert (len(ward.looks()), ward.state(0)["full"]) == (2, True)


def test_no_payload_breaks_it(ward):
    rng = random.Random(1)
    junk = [None, True, -1, 1e999, float("nan"), 10**400, "x", "\ud800", [], [[]], {}, {"a": {}}]
    whole = {
        "status": "watching",
        "alarms": [alarm("vf", "high", channels=["a"])],
        "sound": "high",
        "troubles": {},
        "alarm": "vf",
        "values": {"a": 1},
        "units": {"a": "V"},
        "heart_rate": 1,
        "event": "alarm",
        "state": "raised",
        "columns": "",
        "scale": {"kind": "ecg", "span": 3},
        "run": "a",
    } | alarm("vf", "high")

    def spoiled(value):
        if rng.random() < 0.05:
            return rng.choice(junk)
        if isinstance(value, dict):
            return {name: spoiled(one) for name, one in value.items() if rng.random() < 0.97}
        return [spoiled(one) for one in value] if isinstance(value, list) else value

    for _ in range(2000):
        topic = rng.choice(["state", "heartbeat", "event", "trace"])
        ward.take("1", topic, json.dumps(spoiled(whole)).encode()[: rng.choice([30, 9999, 9999])])
        assert json.dumps(ward.state(0), allow_nan=False)
    ward.bed("1")
    ward.take("1", "state", b"\xff")
    assert ward.looks() == {"1": "waiting"}
