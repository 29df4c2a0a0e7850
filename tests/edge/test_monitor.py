import numpy as np
import pytest

import phasewatch
from phasewatch.scanning.tracing import Tracer, trace
from phasewatch_edge import InputError, Monitor
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import NAMES
from tests import signals
from tests.signals import ONSET, RATE, raises


@pytest.mark.parametrize("rate", [100.0, 250.0, 360.0])
def test_any_cutting_of_the_stream_gives_identical_scores(rate):
    model, values = signals.full_model(), signals.troubled(signals.ecg(40, onset=30, rate=rate))
    whole = trace(model, values, rate)
    assert whole.alarms
    rng = np.random.default_rng(0)
    for cuts in (np.arange(1, 2000), np.sort(rng.integers(0, len(values), 300))):
        tracer = Tracer(Runner(model, rate))
        parts = [tracer.trace(part) for part in np.split(values, cuts)]
        np.testing.assert_array_equal(np.vstack([part.scores for part in parts]), whole.scores)
        assert [alarm for part in parts for alarm in part.alarms] == whole.alarms


@pytest.mark.parametrize("cut", [1, 777, 5000, 8001])
def test_later_samples_never_change_earlier_output(cut):
    model, values = signals.full_model(), signals.ecg(40, onset=15)
    altered = np.concatenate([values[:cut], np.random.default_rng(cut).normal(size=3000)])
    first, second = trace(model, values), trace(model, altered)
    early = int((first.samples < cut).sum())
    for one, other in zip(first.statistics, second.statistics, strict=True):
        for name in one:
            np.testing.assert_array_equal(one[name][:early], other[name][:early])
    assert [a for a in first.alarms if a.sample < cut] == [
        a for a in second.alarms if a.sample < cut
    ]
    assert not np.array_equal(first.frames[early : early + 50], second.frames[early : early + 50])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_detection_works_again_after_a_run_of_invalid_samples(name, bad):
    values = signals.ecg()
    values[int(ONSET * RATE) :] *= 5
    values[int(62 * RATE) : int(70 * RATE)] = bad
    monitor = Monitor(signals.ecg_model((name,)))
    alarms = monitor.push(values)
    outage = [(a.state, a.sample) for a in alarms if a.condition == "no_data"]
    assert outage == [("raised", 65 * RATE - 1), ("cleared", 70 * RATE)]
    assert ONSET < raises(alarms, "changed")[0] < ONSET + 10
    assert monitor.missing == 8 * RATE


def test_a_detector_starved_by_scattered_gaps_raises_no_data():
    values = signals.ecg(30, onset=None)
    values[int(10 * RATE) : int(20 * RATE) : 12] = np.nan
    alarms = Monitor(signals.ecg_model(("attractor",))).push(values)
    no_data = [alarm for alarm in alarms if alarm.condition == "no_data"]
    assert [(alarm.state, alarm.detectors) for alarm in no_data] == [
        ("raised", ("attractor",)),
        ("cleared", ("attractor",)),
    ]


def test_an_outage_of_a_slow_sensor_is_one_alarm_if_range_watches_while_windows_fill():
    values = np.random.default_rng(0).normal(20, 0.3, 3000)
    models = [phasewatch.train(values, rate=0.2, detectors=one) for one in (None, "window")]
    values[1000:1060] = np.nan
    assert [len(raises(Monitor(one).push(values), "no_data")) for one in models] == [1, 2]


def test_one_dead_channel_is_named_and_does_not_hide_a_change_on_another():
    values = np.column_stack([signals.ecg(onset=None, seed=2), signals.ecg()])
    recording = phasewatch.Recording.from_array(values, rate=RATE)
    model = phasewatch.train(recording, preset="ecg", baseline=(0, 60), channels=[0, 1])
    values[int(65 * RATE) :, 0] = np.nan
    alarms = Monitor(model).push(values)
    found = {(alarm.condition, alarm.channels) for alarm in alarms}
    assert found >= {("no_data", ("ch0",)), ("changed", ("ch1",))}


@pytest.mark.parametrize("rate", [128.0, 360.0, 1000.0])
def test_a_source_at_another_rate_is_converted_and_counted_at_its_own(rate):
    alarms = Monitor(signals.ecg_model(), rate=rate).push(signals.ecg(rate=rate))
    assert ONSET < raises(alarms, "changed")[0] < ONSET + 5
    assert alarms[0].seconds == alarms[0].sample / rate


def test_skipping_is_pushing_missing_samples_however_many():
    pushed, skipped = Monitor(signals.ecg_model()), Monitor(signals.ecg_model())
    assert skipped.skip(5000) == pushed.push([None] * 5000) != []
    assert skipped.skip(10**12) == []
    assert skipped.samples == skipped.missing == 10**12 + 5000
    assert skipped.push(0.1)[0].sample == 10**12 + 5000


def test_samples_may_come_in_any_ordinary_form():
    values = signals.ecg().astype(np.float32)
    expected = Monitor(signals.ecg_model()).push(values.astype(float))
    assert expected
    for form in (values, values.tolist(), values[:, None], ([value] for value in values)):
        assert Monitor(signals.ecg_model()).push(form) == expected
    monitor = Monitor(signals.ecg_model())
    assert [alarm for value in values for alarm in monitor.push(value)] == expected


@pytest.mark.parametrize("bad", ["1.5", b"12345678", [[1, 2]], np.zeros((4, 2)), [1, "a"], [1j]])
def test_what_is_not_a_sample_is_refused_whole(bad):
    monitor = Monitor(signals.ecg_model())
    with pytest.raises(InputError):
        monitor.push(bad)
    assert monitor.samples == 0


@pytest.mark.parametrize("rate", [0, -1, float("nan"), 1.0, 1e9])
def test_a_hopeless_rate_is_refused(rate):
    with pytest.raises(InputError, match="Hz"):
        Monitor(signals.ecg_model(), rate=rate)
