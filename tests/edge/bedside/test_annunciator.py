import itertools

import pytest

from phasewatch_edge import Alarm
from phasewatch_edge.bedside.annunciator import Annunciator

IDS = itertools.count(1)


def after(*steps):
    """A step is +CONDITION, -CONDITION, -CONDITION>SUCCESSOR, ack or pause, all at time 0."""
    panel = Annunciator()
    for step in steps:
        if step == "ack":
            panel.acknowledge(0)
        elif step == "pause":
            panel.pause(0)
        else:
            condition, _, successor = step[1:].partition(">")
            state = "raised" if step[0] == "+" else "cleared"
            alarm = Alarm(state, condition, 0, 0.0, replaced_by=successor)
            panel.update(alarm.as_dict() | {"id": next(IDS)})
    return panel


@pytest.mark.parametrize(
    ("steps", "shown", "sound"),
    [
        ("+changed", ["changed"], "medium"),
        ("+changed -changed", [], None),
        ("+rate_mismatch +vf +changed", ["vf", "changed", "rate_mismatch"], "high"),
        ("+vf -vf", ["vf"], "high"),
        ("+vf -vf ack", [], None),
        ("+vf ack", ["vf"], None),
        ("+vf ack -vf", [], None),
        ("+vf ack -vf +vf", ["vf"], "high"),
        ("+vf ack +no_data", ["vf", "no_data"], "medium"),
        ("+vf pause", ["vf"], None),
        ("pause +lead_off", ["lead_off"], None),
        ("+vf pause -vf>asystole +asystole", ["asystole", "vf"], "high"),
        ("+vt -vt>vf +vf", ["vf"], "high"),
        ("+vt ack -vt>vf", ["vt"], None),
        ("+vt ack -vt>vf +vf", ["vf"], "high"),
        ("+tachycardia pause -tachycardia>vt +vt", ["vt"], "high"),
        ("+vt -vt>tachycardia +tachycardia", ["vt", "tachycardia"], "high"),
        ("+vt ack -vt>tachycardia +tachycardia", ["tachycardia"], "medium"),
        ("+vf -vf +bradycardia -bradycardia", ["vf", "bradycardia"], "high"),
        ("+tachycardia +changed", ["tachycardia", "changed"], "medium"),
        ("-vf", [], None),
    ],
)
def test_what_is_shown_and_what_sounds(steps, shown, sound):
    panel = after(*steps.split())
    assert [alarm["condition"] for alarm in panel.shown()] == shown
    assert panel.sounding(1) == sound


def test_a_pause_ends_by_itself_after_two_minutes():
    panel = after("+changed", "pause")
    assert (panel.sounding(119.9), panel.sounding(120)) == (None, "medium")


def test_an_alarm_that_came_after_the_screen_was_read_is_not_acknowledged():
    panel = after("+changed", "+vf")
    assert panel.acknowledge(0, panel.shown()[1]["id"]) == ["changed"]
    assert panel.sounding(0) == "high"


def test_a_restored_alarm_sounds_until_it_is_acknowledged():
    panel = Annunciator()
    panel.restore(*after("+vf", "+changed").latched())
    assert (panel.sounding(0), panel.shown()[0]["active"]) == ("high", False)
    panel.acknowledge(0)
    assert panel.shown() == panel.latched() == []


@pytest.mark.parametrize(
    ("steps", "seconds"),
    [("+vf ack", 120), ("+vf pause", 120), ("+lead_off ack", 300), ("+no_data ack pause", 300)],
)
def test_an_alarm_that_lasts_sounds_again(steps, seconds):
    panel = after(*steps.split())
    panel.pause(seconds - 5)
    assert (panel.remind(seconds - 1), panel.sounding(seconds - 1)) == ([], None)
    assert (len(panel.remind(seconds)), bool(panel.sounding(seconds))) == (1, True)


@pytest.mark.parametrize("steps", ["+changed ack", "+tachycardia ack", "+vf ack -vf"])
def test_other_alarms_stay_acknowledged(steps):
    panel = after(*steps.split())
    assert (panel.remind(9999), panel.sounding(9999)) == ([], None)
