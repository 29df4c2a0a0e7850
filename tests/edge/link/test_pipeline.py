import numpy as np
import pytest

import phasewatch
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Summary
from phasewatch_edge.link.wire.messages import Gap, Layout, LeadOff, Start
from tests.edge.link.rig import Rig
from tests.signals import ECG, SIGNAL, WITH_AUXILIARY, ecg_model, outages, patient, scanned, states


@pytest.mark.parametrize(("speed", "seconds"), [(1, 3), (50, 3), (0.1, 30)])
def test_silence_raises_no_data_once_and_the_next_valid_sample_clears_it(speed, seconds):
    bed = Rig(Layout(ECG, 250.0, speed))
    bed.send(SIGNAL[:1000])
    bed.wait(seconds - 0.1)
    assert bed.events == []
    bed.wait(0.2)
    bed.wait(10)
    bed.send(np.full(5, np.nan), SIGNAL[1005:1100])
    assert outages(bed.events) == [("raised", 999), ("cleared", 1005)]


def test_accounting_for_a_gap_does_not_make_the_alarm_flicker():
    bed = Rig()
    bed.send(SIGNAL[:1000])
    bed.wait(8)
    bed.send(Gap(2000), SIGNAL[3000:5000])
    assert [state for state, _ in outages(bed.events)] == ["raised", "cleared"]
    assert bed.summary() == Summary(5000, 2000)


def test_missing_values_in_real_time_alarm_at_the_same_samples_as_a_scan():
    values = SIGNAL.copy()
    values[1003:2500] = np.nan
    bed = Rig()
    for piece in values.reshape(-1, 10):
        bed.wait(0.04)
        bed.send(piece)
    assert outages(bed.events)
    assert bed.events == scanned(values)


def test_a_trickle_of_missing_values_does_not_put_off_the_alarm():
    bed = Rig()
    bed.send(SIGNAL[:1000])
    for _ in range(4):
        bed.send(Gap(1))
        bed.wait(1)
    assert outages(bed.events) == [("raised", 1003)]


def test_the_time_between_two_streams_counts_as_missing():
    bed = Rig()
    bed.send(SIGNAL[:1000])
    bed.wait(2)
    bed.send(Start(), SIGNAL[:10])
    assert bed.summary() == Summary(1510, 500)


def test_the_models_channel_is_found_by_name_and_brought_to_its_unit():
    bed = Rig(Layout((Channel("resp"), Channel("ecg", "uV")), 250.0))
    bed.send(np.column_stack([np.zeros_like(SIGNAL), SIGNAL * 1000]))
    assert bed.events == scanned(SIGNAL) != []


@pytest.mark.parametrize(("announced", "given"), [(500.0, None), (None, 500.0), (500.0, 100.0)])
def test_samples_are_counted_at_the_sources_rate(announced, given):
    bed = Rig(Layout(ECG, announced), rate=given)
    bed.send(np.interp(np.arange(15000) / 2, np.arange(7500), SIGNAL))
    assert bed.events[0].seconds == bed.events[0].sample / 500
    assert 20 < bed.events[0].seconds < 25


def test_a_wrong_channel_count_at_the_start_is_refused():
    with pytest.raises(InputError, match="--channel"):
        Rig(Layout(unnamed(3)))


def test_a_source_that_stops_fitting_is_no_data_until_it_fits_again(caplog):
    bed, layout = Rig(), Layout(unnamed(2), 250.0)
    bed.send(SIGNAL[:1000], layout, SIGNAL[:200], Layout(ECG, 250.0), SIGNAL[:10])
    assert outages(bed.events) == [("raised", 999), ("cleared", 1099)]
    assert "not being watched" in caplog.text


def test_a_boards_flickering_mark_is_one_lead_off_and_nothing_else():
    bed = Rig()
    bed.send(SIGNAL[:2000])
    for piece in (LeadOff(100), SIGNAL[:3], *[LeadOff(250)] * 10, SIGNAL[2000:2010]):
        bed.send(piece)
        bed.wait(1)
    bed.send(SIGNAL[2010:4000])
    assert [(e.condition, e.state) for e in bed.events] == [
        ("lead_off", "raised"),
        ("lead_off", "cleared"),
    ]


def test_a_link_that_dies_while_a_lead_is_off_is_still_no_data():
    bed = Rig()
    bed.send(LeadOff(2000))
    bed.wait(4)
    assert [alarm.condition for alarm in bed.events] == ["lead_off", "no_data"]


@pytest.mark.parametrize(("after", "expected"), [(5000, ["raised"]), (0, ["raised", "cleared"])])
def test_a_new_model_keeps_an_alarm_on_only_if_its_cause_lasts(after, expected):
    bed = Rig()
    bed.send(SIGNAL)
    bed.pipeline.set_model(ecg_model())
    bed.send(SIGNAL[after : after + 100])
    assert states(bed.events, "vf") == ["raised"]
    bed.send(np.resize(SIGNAL[after:], 5000))
    assert states(bed.events, "vf") == expected
    samples = [alarm.sample for alarm in bed.events]
    assert samples == sorted(samples)
    assert bed.summary() == Summary(12600, 0)


def test_a_model_that_does_not_suit_the_source_is_refused_and_the_old_one_stays():
    pair = np.random.default_rng(0).normal(size=(3000, 2))
    other = phasewatch.train(phasewatch.Recording.from_array(pair, rate=250.0), detectors=["sde"])
    bed = Rig()
    bed.send(SIGNAL[:1000])
    with pytest.raises(InputError, match="2 channels"):
        bed.pipeline.set_model(other)
    bed.send(SIGNAL[1000:])
    assert bed.events == scanned(SIGNAL)


def test_every_sample_and_gap_is_kept_for_the_page():
    bed = Rig()
    bed.send(SIGNAL[:3], Gap(4), LeadOff(1), SIGNAL[:1])
    np.testing.assert_array_equal(bed.recent.window(0, 9), [*SIGNAL[:3], *[np.nan] * 5, SIGNAL[0]])
    assert bed.recent.end == 9


def test_a_dead_pulse_is_no_alarm_but_a_warning_until_it_is_back(caplog):
    values = patient("vf", 60, onset=None, channels=WITH_AUXILIARY) * [1, 1000, np.nan]
    bed = Rig(Layout(WITH_AUXILIARY, 250.0))
    bed.send(*np.split(values, 60))
    assert (bed.events, len(caplog.records)) == ([], 1)
    assert "no signal on 'PLETH'" in bed.state()["troubles"]["lead"]
    bed.send(*np.split(patient("vf", 10, onset=None, channels=WITH_AUXILIARY), 10))
    assert bed.state()["troubles"] == {}


def test_a_lead_that_shows_only_noise_is_named():
    values = patient("vf", 30, onset=None, channels=WITH_AUXILIARY[:2])
    values[:, 1] = np.random.default_rng(0).normal(0, 0.02, len(values))
    bed = Rig(Layout(WITH_AUXILIARY[:2], 250.0))
    bed.send(*np.split(values, 30))
    assert "'V1'" in bed.state()["troubles"]["lead"]
