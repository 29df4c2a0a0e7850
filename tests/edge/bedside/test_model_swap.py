"""A new model takes over between two samples, already warm from the last of the signal."""

import numpy as np
import pytest

from phasewatch_edge import load_model
from phasewatch_edge.link.wire.messages import Layout
from tests import signals
from tests.edge.link.rig import Rig


def run(values, swap_at=None, layout=None, **options):
    bed = Rig(layout, load_model("ecg"), **options)
    for at in range(0, len(values), 125):
        if at / 250 == swap_at:
            bed.set_model(signals.ecg_model())
        bed.send(values[at : at + 125])
        bed.now += 0.5
        bed.turn()
    return bed


def rhythm_events(bed):
    return [one for one in bed.events if one.condition != "changed"]


@pytest.mark.parametrize("rhythm", ["vf", "asystole", "vt", "bradycardia"])
def test_an_alarm_that_begins_about_a_swap_is_raised_as_without_one(rhythm):
    values = signals.patient(rhythm, 75, onset=50)
    (wanted,) = signals.raises(run(values).events, rhythm)
    for moment in (48, 50, 50.5, 51.5, 53, 60):
        bed = run(values, moment)
        assert signals.raises(bed.events, rhythm) == [pytest.approx(wanted, abs=0.3)]
        assert signals.states(bed.events, rhythm) == ["raised"]
        assert (bed.summary().samples, bed.summary().missing) == (len(values), 0)


def test_a_healthy_heart_stays_watched_with_its_rate_limits_and_auxiliary_channels():
    values = signals.patient("vf", 50, onset=None, channels=signals.WITH_AUXILIARY)
    values[1000:1010] = np.nan
    bed = run(values, layout=Layout(signals.WITH_AUXILIARY, 250.0))
    bed.set_limits((50, 120))
    bed.set_model(signals.ecg_model())
    state = bed.state()
    assert (state["status"], state["heart_rate_limits"]) == ("watching", [50, 120])
    assert state["heart_rate"] == pytest.approx(72, abs=6)
    assert (bed.runner.auxiliary, bed.events) == (signals.WITH_AUXILIARY[1:], [])
    assert (bed.summary().samples, bed.summary().missing) == (len(values), 10)


def test_an_acknowledged_alarm_stays_as_it_is():
    values = signals.patient("bradycardia", 100)
    bed = run(values[:12_500])
    bed.alarms.acknowledge()
    before = bed.state()["alarms"]
    bed.set_model(load_model("ecg"))
    bed.send(values[12_500:])
    assert bed.state()["alarms"] == before
    assert len(rhythm_events(bed)) == 1


def test_what_only_the_new_model_sees_is_raised_at_the_swap_and_not_back_dated():
    values = signals.ecg(60, onset=None)
    bed = run(np.r_[values[:10_000], signals.other_lead(values[10_000:])])
    bed.set_model(signals.ecg_model())
    assert signals.raises(bed.events, "changed") == [pytest.approx(60, abs=0.01)]
