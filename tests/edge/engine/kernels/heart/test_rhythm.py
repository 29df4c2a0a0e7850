import copy

import numpy as np
import pytest

import phasewatch
from phasewatch.scanning.rhythm_tracing import trace_judgements
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_edge.channels import Channel
from phasewatch_edge.channels.matching import match
from phasewatch_edge.engine.runner import Runner
from phasewatch_sim.patient import synthetic_ecg
from tests import signals
from tests.edge.engine.kernels.heart.ecg import MODEL, beating, first_raises, hiss
from tests.signals import RATE, raises


@pytest.mark.parametrize("rate", [125.0, 250.0, 360.0, 1000.0, 8000.0])
@pytest.mark.parametrize(
    ("gain", "offset", "mains"), [(1e-3, 0, 50), (-200, 512, 60), (4e6, -2e9, 50)]
)
def test_rate_gain_offset_polarity_and_mains_do_not_matter(rate, gain, offset, mains):
    values = np.concatenate([signals.ecg(30, onset=20, rate=rate), hiss(15, rate=rate)])
    values = gain * (values + 0.3 * np.sin(2 * np.pi * mains * np.arange(len(values)) / rate))
    found = first_raises((np.round(values) if offset else values) + offset, rate=rate)
    assert found.keys() - {"vt"} == {"vf", "asystole"}
    assert 20 < found["vf"] < 25
    assert 33 < found["asystole"] < 38


def test_a_stream_that_starts_in_fibrillation_alarms():
    assert first_raises(signals.ecg(20, onset=0)) == {"vf": pytest.approx(5, abs=1.5)}


@pytest.mark.parametrize("counts", [0.3, 1, 2])
def test_asystole_comes_four_seconds_after_the_last_beat_and_ends_with_beats(counts):
    before = np.round(200 * beating(20))
    last_beat = (len(before) - 250 + np.argmax(before[-250:])) / RATE
    alarms = Monitor(MODEL).push(np.concatenate([before, np.round(hiss(30, counts)), before]))
    assert [(one.condition, one.state) for one in alarms] == [
        ("asystole", "raised"),
        ("asystole", "cleared"),
    ]
    assert alarms[0].seconds == pytest.approx(last_beat + 4, abs=0.2)
    assert 50 < alarms[1].seconds < 54


def test_a_pause_of_three_seconds_is_not_asystole():
    assert first_raises(beating(20), hiss(2.2), beating(20)) == {}


def test_p_waves_alone_stay_asystole():
    times = np.arange(60 * RATE) / RATE
    atria = 0.13 * np.exp(-0.5 * ((times % 0.8 - 0.4) / 0.023) ** 2) + hiss(60)
    alarms = Monitor(MODEL).push(np.concatenate([beating(20), atria]))
    assert [(one.condition, one.state) for one in alarms] == [("asystole", "raised")]
    assert alarms[0].seconds < 25


@pytest.mark.parametrize("gain", [0.2, 5])
def test_a_change_of_gain_is_not_an_arrest(gain):
    assert first_raises(beating(20), gain * beating(60)) == {}


@pytest.mark.parametrize("level", [0.0, 0.2, 5.0, -5.0])
@pytest.mark.parametrize("seconds_before", [0.004, 20, 20.5])
def test_a_stuck_signal_is_lead_off_and_nothing_else(level, seconds_before):
    found = first_raises(beating(seconds_before), np.full(5000, level), beating(20))
    assert found == {"lead_off": pytest.approx(seconds_before + 2, abs=0.01)}


@pytest.mark.parametrize(("hum_before", "condition"), [(0, "lead_off"), (3, "asystole")])
def test_mains_that_takes_the_place_of_the_beats_is_a_loose_lead(hum_before, condition):
    mains = np.sin(2 * np.pi * 50 * np.arange(30 * RATE) / RATE)
    found = first_raises(beating(30) + hum_before * mains, hiss(30) + 3 * mains)
    assert found.keys() == {condition}


def test_a_rail_whose_last_bit_flickers_is_lead_off():
    found = first_raises(np.round(512 + 200 * beating(20)), 1023 - (hiss(30) > 0.01))
    assert found.keys() == {"lead_off"}
    assert found["lead_off"] < 29


@pytest.mark.parametrize("longer", range(0, 64, 8))
def test_a_return_from_a_near_rail_is_no_asystole_at_whatever_moment(longer):
    beats = np.round(512 + 500 * beating(20)).clip(0, 1023)
    assert first_raises(beats, np.full(2000 + longer, 1023.0), beats).keys() == {"lead_off"}


@pytest.mark.parametrize("clipped", [False, True])
def test_lasting_noise_is_lead_off_and_does_not_hide_later_fibrillation(clipped):
    noise = np.clip(hiss(30, 50), -3, 3) if clipped else hiss(30, 2)
    found = first_raises(beating(20), noise, signals.ecg(15, onset=0))
    assert found.keys() == {"lead_off", "vf"}
    assert found["lead_off"] < 35
    assert 50 < found["vf"] < 56


@pytest.mark.parametrize(("lost", "every"), [(1, 2), (10, 50), (50, 250), (100, 500)])
def test_gaps_neither_hide_fibrillation_nor_mimic_it(lost, every):
    values = signals.ecg(60, onset=45)
    values[np.arange(len(values)) % every < lost] = np.nan
    found = first_raises(values)
    assert 45 < found["vf"] < 52
    assert "asystole" not in found


def test_fibrillation_is_found_though_its_crests_are_marked_invalid():
    values = 3 * signals.ecg(30, onset=20)
    assert 20 < first_raises(np.where(np.abs(values) > 1.4, np.nan, values))["vf"] < 26


@pytest.mark.parametrize(("lost", "every"), [(49, 50), (600, 610), (5000, 6000)])
def test_a_signal_that_is_mostly_missing_raises_only_a_technical_alarm(lost, every):
    values = beating(60)
    values[2500:][np.arange(len(values) - 2500) % every < lost] = np.nan
    found = first_raises(values)
    assert found.keys() <= {"lead_off", "no_data"}
    assert min(found.values()) < 25


def test_any_cutting_gives_identical_judgements():
    values = signals.troubled(np.concatenate([signals.ecg(50, onset=40), hiss(12)]))
    whole, runner = trace_judgements(Runner(MODEL), values), Runner(MODEL)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(values), 900))
    parts = [trace_judgements(runner, part) for part in np.split(values, cuts)]
    for name in ("seconds", "vf_score", "heart_rate", "odds", "inputs"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))
    assert [alarm for part in parts for alarm in part.alarms] == whole.alarms
    assert {alarm.condition for alarm in whole.alarms} >= {"vf", "asystole", "no_data"}


@pytest.mark.parametrize("per_minute", [45, 72, 130])
def test_the_heart_rate_is_shown_while_there_are_beats(per_minute):
    monitor = Monitor(MODEL)
    assert monitor.heart_rate is None
    assert monitor.push(synthetic_ecg(seconds=30, heart_rate=per_minute)) == []
    assert monitor.heart_rate == pytest.approx(per_minute, rel=0.06)
    monitor.push(signals.ecg(10, onset=0))
    assert monitor.heart_rate is None


def test_scores_pass_one_with_their_alarms():
    monitor, values = Monitor(signals.ecg_model(("attractor",))), signals.ecg()
    monitor.push(values[: round(75 * RATE)])
    assert monitor.scores.keys() == {"attractor", "changed", "vf"}
    assert max(monitor.scores.values()) < 1
    monitor.push(values[round(75 * RATE) :])
    assert min(monitor.scores.values()) > 1


def test_a_baseline_of_fibrillation_does_not_hide_it():
    values = signals.ecg(60, onset=0)
    model = phasewatch.train(signals.as_recording(values), baseline=(0, 60))
    assert raises(Monitor(model).push(values), "vf")[0] < 7


def test_a_generic_channel_may_rest_as_it_did_in_the_baseline_and_is_named_when_stuck():
    values = np.random.default_rng(0).normal(size=(2000, 2))
    values[100:120, 1] = 0.5
    model = phasewatch.train(phasewatch.Recording.from_array(values, rate=1), baseline=(0, 1000))
    values[1100:1200, 1] = values[1500:, 1] = 0.5
    monitor = Monitor(model)
    found = [(one.sample, one.channels) for one in monitor.push(values) if one.kind == "technical"]
    assert found == [(1700, ("ch1",))]
    assert monitor.heart_rate is None


def test_a_model_with_no_baseline_takes_the_first_ecg_lead_as_its_own():
    offered = [Channel("PLETH", "NU"), Channel("II", "counts"), Channel("ECG", "mV")]
    found = match(MODEL.signal, offered)
    assert (found.columns, found.warnings) == ((1, 2, 0), ())
    assert match(MODEL.signal, offered, ["ECG"]).columns == (2,)
    with pytest.raises(InputError, match="--channel"):
        match(MODEL.signal, [Channel("PLETH"), Channel("RESP")])


@pytest.mark.parametrize(
    ("section", "name", "value"),
    [
        ("front_end", "rate", 125.0),
        ("decision", "vf_ceiling", 1.0),
        ("vf_network", "bias", None),
        ("beats", "layers", []),
        ("decision", "vt_beats", 1),
    ],
)
def test_a_damaged_rhythm_section_is_refused(section, name, value):
    content = copy.deepcopy(MODEL.content)
    content["rhythm"][section][name] = value
    with pytest.raises(InputError, match=f"rhythm.{section}.{name}"):
        Model(content)


def test_a_source_too_slow_for_an_ecg_is_refused():
    with pytest.raises(InputError, match="at least 60 Hz"):
        Monitor(MODEL, rate=50)
