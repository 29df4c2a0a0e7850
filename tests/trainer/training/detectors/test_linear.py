import numpy as np
import pytest

import phasewatch
from phasewatch.scanning.tracing import trace
from phasewatch_edge import Monitor
from tests import machines
from tests.machines import CURRENT, FLOW, HEAT, SHAKE, VOLTAGE, healthy
from tests.reference import linear


def alarms_with(change, start=200, stop=500):
    values = healthy(800, seed=1)
    change(values[start:stop])
    return Monitor(machines.model()).push(values)


def test_many_channels_and_two_centres_agree_with_the_slow_twin():
    other = machines.recording(machines.shifted(200, 2))
    model = phasewatch.train(
        machines.recording(healthy(600)), baseline=[(0, None), other], detectors=["linear"]
    )
    values = np.vstack([healthy(200, 3), machines.shifted(200, 4), 9 * healthy(50, 5)])
    values[np.random.default_rng(0).random(values.shape) < 0.01] = np.nan
    found = trace(model, values)
    expected = linear.statistics(model.content["detectors"][0]["parameters"], found.frames)
    for name, series in expected.items():
        assert np.isfinite(series).sum() > 200
        np.testing.assert_allclose(found.statistics[0][name], series, rtol=1e-5, atol=1e-6)


def test_a_healthy_machine_is_quiet_although_it_goes_on_warming_up():
    assert Monitor(machines.model()).push(healthy(3000, seed=1)) == []
    assert "wandered" in next(
        s for s in machines.model().content["training"]["verdict"] if "heat" in s
    )


def lower_flow(values):
    values[:, FLOW] -= 3


def runaway_heat(values):
    values[:, HEAT] += 40


def harder_shaking(values):
    values[:, SHAKE] *= 4


def no_shaking(values):
    values[:, SHAKE] *= 0.05


def faster_shaking(values):
    values[:, SHAKE] += np.sin(1.3 * np.arange(len(values))) - np.sin(100 + np.arange(300) / 2)


@pytest.mark.parametrize(
    ("change", "channel", "how"),
    [
        (lower_flow, "flow", "level down"),
        (runaway_heat, "heat", "level up"),
        (harder_shaking, "shake", "size up"),
        (no_shaking, "shake", "pattern"),
        (faster_shaking, "shake", "pattern"),
    ],
)
def test_a_fault_is_one_alarm_that_names_it_and_ends_soon_after_it(change, channel, how):
    raised, cleared = alarms_with(change)
    assert (raised.channels, raised.how) == ((channel,), (how,))
    assert 200 <= raised.sample < 260
    assert 500 < cleared.sample < 570


def test_the_most_affected_channel_comes_first():
    def both(values):
        values[:, FLOW] += 9
        values[:, SHAKE] += 40

    assert alarms_with(both)[0].channels == ("shake", "flow")


def test_channels_that_part_company_have_changed_although_each_looks_as_before():
    def unlinked(values):
        values[:, VOLTAGE] = healthy(len(values), seed=9)[:, VOLTAGE]

    raised = alarms_with(unlinked)[0]
    assert 200 < raised.sample < 240
    assert set(raised.channels) <= {"current", "voltage"}


def test_scattered_gaps_raise_nothing():
    values = healthy(1500, seed=1)
    values[::17] = np.nan
    values[3::29, CURRENT] = np.nan
    assert Monitor(machines.model()).push(values) == []


def test_a_dead_channel_is_announced_and_the_others_are_still_watched():
    def dead_and_low(values):
        values[:, CURRENT] = np.nan
        values[100:, FLOW] -= 3

    lost, changed, *_ = alarms_with(dead_and_low)
    assert (lost.condition, lost.channels) == ("no_data", ("current",))
    assert (changed.condition, changed.channels) == ("changed", ("flow",))
    assert changed.sample > 300


def test_gaps_that_keep_it_from_predicting_are_announced():
    values = healthy(300, seed=1)
    values[::3] = np.nan
    (alarm,) = Monitor(machines.model()).push(values)
    assert (alarm.condition, alarm.detectors) == ("no_data", ("linear",))
