import itertools

import pytest

from phasewatch_edge import Alarm
from phasewatch_edge.bedside.alarms.table import AlarmTable

IDS = itertools.count(1)


def new_table():
    return AlarmTable(lambda alarm: alarm.as_dict() | {"id": next(IDS)}, lambda *_: None)


def after(*steps):
    """A step is +CONDITION, -CONDITION, -CONDITION>SUCCESSOR, ack or pause, all at time 0."""
    table = new_table()
    for step in steps:
        if step == "ack":
            table.acknowledge(0)
        elif step == "pause":
            table.pause(0)
        else:
            condition, _, successor = step[1:].partition(">")
            state = "raised" if step[0] == "+" else "cleared"
            alarm = Alarm(state, condition, 0, 0.0, replaced_by=successor)
            table.update("kernel", alarm)
    return table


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
        ("+af", ["af"], "low"),
        ("+af -af", [], None),
        ("+rate_mismatch +af", ["rate_mismatch", "af"], "low"),
        ("+vt +lead_off +af", ["vt", "lead_off", "af"], "high"),
        ("+af ack +tachycardia", ["tachycardia", "af"], "medium"),
        ("+af pause -af +vf", ["vf"], "high"),
    ],
)
def test_what_is_shown_and_what_sounds(steps, shown, sound):
    table = after(*steps.split())
    assert [alarm["condition"] for alarm in table.shown()] == shown
    assert table.sounding(1) == sound


def test_a_pause_ends_by_itself_after_two_minutes():
    table = after("+changed", "pause")
    assert (table.sounding(119.9), table.sounding(120)) == (None, "medium")


def test_an_alarm_that_came_after_the_screen_was_read_is_not_acknowledged():
    table = after("+changed", "+vf")
    assert table.acknowledge(0, table.shown()[1]["id"]) == ["changed"]
    assert table.sounding(0) == "high"


def test_a_restored_alarm_sounds_until_it_is_acknowledged():
    table = new_table()
    table.restore_latched(*after("+vf", "+changed").latched())
    assert (table.sounding(0), table.shown()[0]["active"]) == ("high", False)
    table.acknowledge(0)
    assert table.shown() == table.latched() == []


@pytest.mark.parametrize(
    ("steps", "seconds"),
    [("+vf ack", 120), ("+vf pause", 120), ("+lead_off ack", 300), ("+no_data ack pause", 300)],
)
def test_an_alarm_that_lasts_sounds_again(steps, seconds):
    table = after(*steps.split())
    table.pause(seconds - 5)
    assert (table.remind(seconds - 1), table.sounding(seconds - 1)) == ([], None)
    assert (len(table.remind(seconds)), bool(table.sounding(seconds))) == (1, True)


@pytest.mark.parametrize("steps", ["+changed ack", "+tachycardia ack", "+af ack", "+vf ack -vf"])
def test_other_alarms_stay_acknowledged(steps):
    table = after(*steps.split())
    assert (table.remind(9999), table.sounding(9999)) == ([], None)


def test_a_condition_is_raised_with_its_first_cause_and_cleared_with_its_last():
    table, seen = new_table(), []
    for cause in ("link", "kernel"):
        table.update(cause, Alarm("raised", "no_data", 0, 0.0))
        seen.append([one["id"] for one in table.shown()])
    for cause in ("link", "kernel"):
        table.update(cause, Alarm("cleared", "no_data", 0, 0.0))
        seen.append([one["id"] for one in table.shown()])
    assert seen == [seen[0]] * 3 + [[]] != [[]] * 4
