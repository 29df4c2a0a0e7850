"""`changed` judges by size, at every time scale, and says so again when a change grows."""

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import Monitor
from tests.sensors import events, noise, raised, watched, wave

DAY = 96


def test_the_severity_grows_with_the_change_and_has_no_ceiling():
    model, severities = phasewatch.train(noise(3000), rate=1, baseline=(0, None)), []
    for shift in (0, 10, 100, 1000):
        monitor = Monitor(model)
        monitor.push(np.r_[noise(200, seed=1), shift + noise(200, seed=2)])
        severities.append(monitor.scores["changed"])
    assert severities[0] < 1 < severities[1]
    assert severities[3] > 8 * severities[2] > 20 * severities[1]


def test_a_scan_gives_the_severity_and_events_carry_its_start_and_its_peak():
    values = noise(4000)
    values[3500:3600] += 12
    values[3505] += 6
    model, (began, ended) = watched(values, 3000)
    severity = phasewatch.scan(model, values, rate=1, scores=True).scores["changed"].values
    assert began.as_dict()["severity"] == pytest.approx(severity[began.sample], abs=0.01)
    assert began.severity < ended.severity == pytest.approx(severity.max(), abs=0.01)


def test_a_slight_lasting_shift_is_let_pass_however_certain_it_becomes():
    values = np.column_stack([noise(30_000), wave(30_000, 47.3)])
    values[6000:] += [0.3, 0.02]
    assert not events(values, 5000, settings={"changed.drift": 0})


@pytest.mark.parametrize("channels", [1, 40])
def test_one_wild_sample_raises_at_once_and_clears_at_once(channels):
    values = np.column_stack([wave(3000, seed=seed) for seed in range(channels)])
    values[2500, -1] += 30
    began, ended = events(values, 2000)
    assert (began.sample, len(began.channels)) == (2500, 1)
    assert ended.sample < 2515


@pytest.mark.parametrize("channels", [1, 40])
def test_a_skipped_cycle_is_seen_although_every_value_is_usual(channels):
    beats = np.exp(-(((np.arange(6000) % 100 - 50) / 6) ** 2))
    values = beats[:, None] + 0.03 * noise(6000, channels)
    values[5000:5100, 0] -= beats[:100]
    began, ended = events(values, 4000)
    assert 5030 < began.sample < 5120
    assert ended.sample < 5400


def test_a_cycle_that_keeps_its_shape_and_loses_a_little_level_is_seen():
    steps = np.tile(np.repeat([190.0, 120, 150, 160], 15), 140) + 0.2 * noise(8400)
    steps[7200:] -= 3
    (began,) = events(steps, 6000)
    assert 7200 <= began.sample < 7300


def test_weekends_are_normal_and_a_working_day_that_looks_like_one_is_not():
    days = np.tile([1, 1, 1, 1, 1, 0, 0], 12)
    days[10 * 7 + 2] = 0
    shape = np.sin(np.pi * np.arange(DAY) / DAY) ** 4
    values = np.outer(0.3 + 0.7 * days, shape).ravel() + 0.02 * noise(len(days) * DAY)
    model, alarms = watched(values, 8 * 7 * DAY, rate=DAY / 86_400)
    assert "cycles of 24 hours and 7 days" in str(model.content["training"]["detectors"])
    assert raised(alarms)
    assert all(72 * DAY < sample < 75 * DAY for sample in raised(alarms))


@pytest.mark.parametrize(("gain", "shift"), [(1, 3), (1, 7), (2, 6), (10, 0), (0.2, 0)])
def test_one_lasting_change_is_one_alarm(gain, shift):
    model = phasewatch.train(noise(4000), rate=1, baseline=(0, None))
    for seed in range(20, 24):
        values = np.r_[noise(300, seed=1), shift + gain * noise(5000, seed=seed)]
        assert [alarm.state for alarm in Monitor(model).push(values)] == ["raised"]


@pytest.mark.parametrize(("channel", "shift"), [(0, 60), (1, 20)])
def test_a_much_worse_change_or_one_elsewhere_raises_afresh(channel, shift):
    values = noise(6000, 2)
    values[4000:, 0] += 10
    values[5000:, channel] += shift
    first, gone, second = events(values, 3000)
    assert (gone.state, gone.replaced_by, second.state) == ("cleared", "changed", "raised")
    assert 5000 <= gone.sample == second.sample < 5010
    assert second.severity > max(first.severity, 1.2 * gone.severity)
    assert second.channels[0] == f"ch{channel}"


def test_a_passing_peak_does_not_hide_a_later_fault():
    values = noise(9000)
    values[4000:] += 10
    values[4000:4010] += 500
    values[8000:] += 50
    assert raised(events(values, 3000))[-1] == 8000


def test_a_fault_that_shows_once_in_each_cycle_is_one_alarm_after_its_second_showing():
    values = wave(9000, period=200)
    values[6000::200] += 2
    assert raised(events(values, 5000)) == [6000, 6200]


def test_the_step_that_ends_a_change_is_no_further_change():
    values = np.convolve(noise(5000), np.ones(20) / 20, "same")
    values[3500:4500] += 10
    assert raised(events(values, 3000)) == [3500]


def test_a_lesser_statistic_that_swings_is_no_further_change():
    values = noise(20_000)
    values[4000:] = 20 + 3 * values[4000:]
    assert raised(events(values, 3000)) == [4000]


def test_a_step_is_called_a_level_and_most_growth_a_size_although_both_raise_at_once():
    model = phasewatch.train(noise(3000), rate=1, baseline=(0, None))

    def hows(gain, shift):
        runs = (np.r_[noise(50), shift + gain * noise(50, seed=seed)] for seed in range(20))
        return [Monitor(model).push(run)[0].how[0] for run in runs]

    assert set(hows(1, -10)) == {"level down"}
    assert hows(3, 0).count("size up") >= 12


def test_a_fault_that_grows_slowly_raises_again_once_it_is_much_worse():
    values = noise(24_000)
    values[4000:] += 10 * np.exp(np.linspace(0, 2, 20_000))
    first, *later = raised(events(values, 3000))
    assert first == 4000
    assert 1 <= len(later) <= 3
