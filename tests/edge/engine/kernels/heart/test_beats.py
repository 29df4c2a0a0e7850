import numpy as np
import pytest

from phasewatch.scanning.rhythm_tracing import trace_beats
from phasewatch_edge.engine.runner import Runner
from phasewatch_sim.waves import SINUS, VENTRICULAR
from tests.edge.engine.kernels.heart.ecg import (
    MODEL,
    beating,
    drawn,
    first_raises,
    hiss,
    on_at_end,
    patient,
    watch,
)
from tests.signals import RATE


def knocks(seconds, size, seed):
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    moments = rng.uniform(0.5, 6.5, 8)
    return size * sum(rng.choice([-1, 1]) * np.exp(-np.abs(times - at) / 0.04) for at in moments)


@pytest.mark.parametrize("per_minute", [16, 18, 25, 35])
def test_a_slow_heart_is_bradycardia_at_its_true_rate(per_minute):
    alarms, runner = watch(patient("bradycardia", per_minute=per_minute))
    assert [(one.condition, one.state) for one in alarms] == [("bradycardia", "raised")]
    assert alarms[0].seconds < 35
    assert runner.heart_rate == pytest.approx(per_minute, abs=1.5)


@pytest.mark.parametrize("per_minute", [150, 190, 250, 300])
def test_a_fast_heart_is_tachycardia_at_its_true_rate(per_minute):
    alarms, runner = watch(patient("tachycardia", per_minute=per_minute))
    assert [(one.condition, one.state) for one in alarms] == [("tachycardia", "raised")]
    assert alarms[0].seconds < 30
    assert runner.heart_rate == pytest.approx(per_minute, rel=0.04)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [(None, set()), ((80, 140), {"bradycardia"}), ((40, 60), {"tachycardia"})],
)
def test_the_limits_decide_what_is_too_slow_or_too_fast(limits, expected):
    assert first_raises(beating(30), limits=limits).keys() == expected


@pytest.mark.parametrize("per_minute", [115, 130, 170])
def test_ventricular_tachycardia_stays_vt_however_long_it_lasts(per_minute):
    alarms, _ = watch(patient("vt", seconds=900, per_minute=per_minute), beating(15))
    assert [(one.condition, one.state) for one in alarms] == [("vt", "raised"), ("vt", "cleared")]
    assert alarms[0].seconds < 24
    assert 900 < alarms[1].seconds < 908


@pytest.mark.parametrize("rhythm", ["vf", "asystole", "vt", "bradycardia", "tachycardia"])
@pytest.mark.parametrize(
    ("level", "technical"), [(0.0, "lead_off"), (5.0, "lead_off"), (np.nan, "no_data")]
)
def test_only_recovery_ends_an_alarm_and_a_lost_signal_joins_it(rhythm, level, technical):
    lost = patient(rhythm, seconds=40), np.full(5000, level)
    assert on_at_end(*lost) == {rhythm, technical}
    assert on_at_end(*lost, beating(20)) == set()


@pytest.mark.parametrize("size", [0.25, 0.35])
def test_hiss_too_loud_to_show_a_pause_is_lead_off(size):
    assert first_raises(beating(20), hiss(60, size)).keys() == {"lead_off"}


def test_noise_does_not_end_an_arrest():
    assert on_at_end(patient("asystole", seconds=30), hiss(30, 1.0)) == {"asystole", "lead_off"}


@pytest.mark.parametrize("counts", [0.3, 1, 2, 50])
def test_a_stream_that_has_never_shown_a_heart_says_so(counts):
    alarms, _ = watch(np.round(512 + hiss(60, counts)), np.round(512 + 200 * beating(20)))
    assert [(one.condition, one.state, one.cause) for one in alarms] == [
        ("lead_off", "raised", "no_heart"),
        ("lead_off", "cleared", "no_heart"),
    ]
    assert alarms[0].seconds < 15


@pytest.mark.parametrize("seed", range(4))
def test_early_knocks_neither_raise_an_arrest_nor_hide_one(seed):
    assert first_raises(beating(40) + knocks(40, 30, seed)).keys() <= {"lead_off"}
    found = first_raises(patient("vf", seconds=30, onset=12) + knocks(30, 30, seed))
    assert "asystole" not in found
    assert 12 < found["vf"] < 17


@pytest.mark.parametrize("size", [0.5, 2, 8])
def test_pacing_spikes_with_no_capture_are_asystole(size):
    spikes = hiss(30) + size * (np.arange(30 * RATE) % 214 == 100)
    assert 23 < first_raises(beating(20), spikes)["asystole"] < 26
    assert on_at_end(beating(20), spikes) == {"asystole"}


def test_a_converter_whose_last_bit_moves_once_in_seconds_shows_asystole():
    quiet = np.arange(30 * RATE) % 700 == 600
    assert 23 < first_raises(np.round(200 * beating(20)), quiet)["asystole"] < 30


@pytest.mark.parametrize(("returns", "expected"), [(True, set()), (False, {"asystole"})])
def test_an_overload_is_no_arrest_unless_the_beats_stay_away(returns, expected):
    times = np.arange(30 * RATE) / RATE
    after = 4 * np.exp(-times / 2) + hiss(30) + returns * beating(30) * (times > 5)
    found = first_raises(beating(20), after)
    assert found.keys() - {"lead_off"} == expected
    assert found.get("asystole", 0) < 35


@pytest.mark.parametrize("per_minute", [50, 65])
def test_both_kinds_of_beat_count_in_bigeminy(per_minute):
    intervals = np.resize([1.4, 0.6], 80) * 60 / per_minute
    alarms, runner = watch(beating(20), drawn(intervals, [SINUS, VENTRICULAR]))
    assert alarms == []
    assert runner.heart_rate == pytest.approx(per_minute, abs=2)


def test_the_rate_is_blank_in_noise_and_right_soon_after_it():
    assert watch(beating(20), hiss(8, 3.0))[1].heart_rate is None
    assert watch(beating(20), hiss(8, 3.0), beating(8))[1].heart_rate == pytest.approx(72, abs=5)


def test_the_beats_of_a_real_record_are_found_and_told_apart(data):
    import wfdb

    record = str(data("mitdb/119"))
    values, marks = wfdb.rdsamp(record)[0][:, 0], wfdb.rdann(record, "atr")
    is_beat = np.isin(marks.symbol, ["N", "V"])
    times, is_ventricular = marks.sample[is_beat] / 360, np.array(marks.symbol)[is_beat] == "V"
    found = trace_beats(Runner(MODEL, 360), values)
    nearest = np.abs(found.seconds[:, None] - times).argmin(axis=1)
    assert len(set(nearest)) == len(nearest) >= len(times) - 2
    assert np.abs(found.seconds - times[nearest]).max() < 0.15
    assert np.mean((found.ventricular > 0) == is_ventricular[nearest]) > 0.99
