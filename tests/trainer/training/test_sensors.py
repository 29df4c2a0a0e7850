"""Baselines as ordinary sensors give them."""

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import InputError, Monitor
from tests.sensors import events, noise, raised, verdict, watched, wave


def switching(count, levels, seed=0):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.choice(levels, count), rng.integers(30, 200, count))[:count]


@pytest.mark.parametrize("seed", range(3))
def test_moves_among_modes_are_normal_and_a_level_between_them_is_not(seed):
    values = switching(16_000, [0.0, 10.0, 30.0], seed) + 0.2 * noise(16_000, seed=seed)
    values[15_000:] = 20 + 0.2 * noise(1000)
    (began,) = events(values, 8000)
    assert 15_000 <= began.sample < 15_030


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("value", [0.0, 230.0])
def test_a_constant_channel_is_watched_for_any_other_value(value, width, caplog):
    values = np.column_stack([np.full(4000, value), noise(4000)])[:, :width]
    values[3500:, 0] += 1
    model, (began,) = watched(values, 1000)
    assert (began.condition, began.sample) == ("changed", 3500)
    assert "Constant, and watched" in verdict(model)
    assert ("the baseline is flat" in caplog.text) == (width == 1)


def test_a_baseline_with_nothing_to_watch_is_refused():
    with pytest.raises(InputError, match="missing"):
        phasewatch.train(np.full(1000, np.nan), rate=1, baseline=(0, None))


def test_an_idle_channel_is_not_lead_off_but_one_stuck_while_it_works_is():
    is_on = switching(14_000, [0, 1])
    is_on[8000:12_000] = 0
    values = is_on * (100 + 3 * noise(14_000))
    values[12_000:] = 100
    lost = [alarm.sample for alarm in events(values, 6000) if alarm.condition == "lead_off"]
    assert len(lost) == 1
    assert lost[0] > 12_000
    assert not events(values[:12_000], 6000)


@pytest.mark.parametrize("pace", [3, 0, -1])
def test_a_counter_is_watched_by_its_pace_across_a_reset(pace):
    rises = 1 + 0.1 * noise(12_000)
    rises[10_000:] *= pace
    readings = 5000 + np.cumsum(rises)
    readings[7000:] -= readings[7000]
    model, (began,) = watched(readings, 4000)
    assert began.condition == "changed"
    assert 10_000 <= began.sample < 10_020
    assert "Counters" in verdict(model)


def test_a_few_wild_readings_in_the_baseline_neither_deafen_nor_alarm():
    values = 20 + noise(8000)
    values[[400, 1500, 2700, 5000]] = -999
    values[7000:] += 8
    model, (began,) = watched(values, 3000)
    assert 7000 <= began.sample < 7010
    assert "Wild readings" in verdict(model)


def test_a_wild_value_that_stays_alarms_although_the_baseline_had_some():
    values = 20 + noise(5000)
    values[[400, 1500, 2700]] = values[4000:4030] = -999
    assert 4000 < raised(events(values, 3000))[0] < 4010


@pytest.mark.parametrize("signal", [wave(9000, 47.3), 0.5 * noise(9000)], ids=["wave", "noise"])
@pytest.mark.parametrize(("before", "after"), [(6, 1), (1, 6), (2, 1), (1, 2)])
def test_other_rounding_is_no_change(signal, before, after):
    assert not events(np.r_[signal[:4000].round(before), signal[4000:].round(after)], 4000)


@pytest.mark.parametrize(("before", "after"), [(9, 2), (2, 9)])
def test_rounding_is_no_change_to_a_signal_with_no_noise(before, after):
    values = np.sin(np.arange(9000) / 7.3) + 0.4 * np.sin(np.arange(9000) / 3.1)
    assert not events(np.r_[values[:4000].round(before), values[4000:].round(after)], 4000)


def test_what_is_said_of_drift_is_true():
    def ramp(deviations, **options):
        rise = np.r_[np.zeros(3600), np.linspace(0, deviations, 86_400)]
        model, alarms = watched(noise(90_000) + rise, 3600, **options)
        return verdict(model), [alarm for alarm in alarms if alarm.how == ("level up",)]

    said, alarms = ramp(1000)
    assert "too far ahead alarms, and a slower one can go unseen" in said
    assert alarms
    assert not ramp(5)[1]
    said, alarms = ramp(5, settings={"changed.drift": 0})
    assert "drift" not in said
    assert alarms


def recurring(baseline, **options):
    """Bursts a little past the limit. Then come one far out, and a lasting shift just past it."""
    model = phasewatch.train(baseline, rate=1, baseline=(0, None), **options)
    (limit, *_), front = model.content["detectors"][0]["limits"], model.content["front_end"]
    values = 0.8 * noise(9000, seed=3)
    values[300:6000:300] = values[8000:] = 1.5 * limit["sizes"][0] * front["scales"][0]
    values[7000] = 3 * values[300]
    values[8000:] = 0.8 * values[300] + 0.05 * noise(1000)
    return model, raised(Monitor(model).push(values))


def test_on_a_bursty_channel_recurring_bursts_stop_alarming_but_far_or_lasting_ones_do_not():
    baseline = noise(3000)
    baseline[[500, 1000]] = 7, 9
    model, (*bursts, far, lasting) = recurring(baseline)
    assert "Bursty" in verdict(model)
    assert 3 <= len(bursts) <= 10
    assert (far, 8060 < lasting < 8070) == (7000, True)
    assert len(recurring(baseline, settings={"changed.tolerance": 1})[1]) == 21


def test_on_a_steady_channel_every_burst_alarms():
    assert len(recurring(noise(3000))[1]) == 21


def test_a_chosen_baseline_ends_before_a_counter_changes_its_pace():
    readings = np.cumsum(np.repeat([1, 3], [900, 300]) + 0.1 * noise(1200))
    assert 600 < phasewatch.train(readings, rate=1).content["training"]["seconds"] < 900


@pytest.mark.parametrize("settings", [{}, {"range.watch": "mode"}])
def test_wild_readings_train_although_range_gets_no_limits(settings):
    values = noise(3000)
    values[[400, 1500]] = -999
    values[2500:] += 10
    alarms = events(values, 2000, thresholds="paper", settings=settings)
    assert any(2500 <= sample < 2600 for sample in raised(alarms))
