import numpy as np
import pytest

from phasewatch_edge import InputError, Model, load_model
from phasewatch_edge.link.wire.messages import Gap, Layout
from tests.edge.link.rig import Rig
from tests.signals import ECG, WITH_AUXILIARY, ecg_model, patient, raises, states

HEALTHY = patient("vf", 30, onset=None)


def in_alarm(rhythm):
    bed = Rig(model=load_model("ecg"))
    bed.send(patient(rhythm))
    assert states(bed.events, rhythm) == ["raised"]
    return bed


def without_rhythm():
    return Model({key: value for key, value in ecg_model().content.items() if key != "rhythm"})


@pytest.mark.parametrize("rhythm", ["asystole", "vf", "bradycardia"])
def test_a_carried_rhythm_alarm_outlasts_any_silence_and_ends_with_recovery(rhythm):
    bed = in_alarm(rhythm)
    bed.pipeline.set_model(load_model("ecg"))
    bed.send(patient("asystole", 122, onset=0)[500:], Gap(15_000))
    assert states(bed.events, rhythm) == ["raised"]
    assert {alarm.cause for alarm in bed.events} == {""}
    bed.send(HEALTHY)
    (end,) = [one for one in bed.events if (one.condition, one.state) == (rhythm, "cleared")]
    assert 230 < end.seconds < 245
    assert not end.replaced_by


def test_a_glimpse_of_a_heart_rate_does_not_end_a_carried_alarm():
    bed = in_alarm("asystole")
    bed.pipeline.set_model(load_model("ecg"))
    bed.send(np.tile(np.vstack([HEALTHY[:1750], np.full((2500, 1), np.nan)]), (4, 1)))
    assert states(bed.events, "asystole") == ["raised"]


def test_a_carried_alarm_gives_way_to_the_new_runners_own():
    bed = in_alarm("asystole")
    bed.pipeline.set_model(load_model("ecg"))
    bed.send(patient("bradycardia", onset=0))
    _, ended, raised = bed.events
    assert (ended.condition, ended.replaced_by) == ("asystole", "bradycardia")
    assert (raised.condition, raised.sample) == ("bradycardia", ended.sample)


def test_a_model_with_no_rhythm_ends_a_carried_alarm_by_time():
    bed = in_alarm("asystole")
    bed.pipeline.set_model(without_rhythm())
    bed.send(patient("asystole", 30, onset=0))
    assert [one.seconds for one in bed.events if one.condition == "asystole"][1:] == [
        pytest.approx(55, abs=0.3)
    ]


def test_new_auxiliary_channels_get_a_new_runner_that_keeps_the_alarm_and_the_count():
    values = patient("bradycardia", 100, channels=WITH_AUXILIARY)
    bed = Rig(model=load_model("ecg"))
    bed.send(values[:10_000, 0], Layout(WITH_AUXILIARY, 250.0), values[10_000:20_000])
    assert bed.runner.auxiliary == WITH_AUXILIARY[1:]
    bed.send(Layout(ECG, 250.0), values[20_000:, 0])
    assert bed.runner.auxiliary == ()
    assert [(one.condition, one.state) for one in bed.events] == [("bradycardia", "raised")]
    assert bed.summary().samples == 25_000


def test_heart_rate_limits_survive_a_reload_and_a_model_without_them_is_refused():
    bed = Rig(Layout(WITH_AUXILIARY, 250.0), limits=(90, 200))
    bed.pipeline.set_model(load_model("ecg"))
    with pytest.raises(InputError, match="no heart rate"):
        bed.pipeline.set_model(without_rhythm())
    bed.send(patient("vf", onset=None, channels=WITH_AUXILIARY))
    assert len(raises(bed.events, "bradycardia")) == 1


def carrying_af():
    bed = Rig(model=load_model("ecg"))
    bed.send(patient("af", 90, onset=0))
    assert states(bed.events, "af") == ["raised"]
    bed.pipeline.set_model(load_model("ecg"))
    return bed


def test_carried_af_waits_for_the_new_runner_to_find_it_however_long_the_signal_is_lost():
    bed = carrying_af()
    bed.send(Gap(30_000), patient("af", 150, onset=0))
    assert states(bed.events, "af") == ["raised"]


def test_carried_af_ends_after_enough_beats_without_it():
    bed = carrying_af()
    bed.send(*[HEALTHY, Gap(2500)] * 5)
    assert states(bed.events, "af") == ["raised", "cleared"]


def test_an_arrest_ends_carried_af():
    bed = carrying_af()
    bed.send(patient("asystole", 20, onset=10))
    ended, raised = bed.events[-2:]
    assert (ended.condition, ended.state, ended.sample) == ("af", "cleared", raised.sample)
    assert raised.condition == "asystole"


def test_af_stays_off_under_a_new_model_and_for_a_new_patient():
    bed = Rig(model=load_model("ecg"), af=False)
    bed.set_model(load_model("ecg"))
    bed.new_patient()
    bed.send(patient("af", 90, onset=0))
    assert (bed.events, bed.state()["watches_af"]) == ([], False)
