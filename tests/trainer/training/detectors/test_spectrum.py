import numpy as np
import pytest

import phasewatch
from phasewatch_edge import InputError, Monitor
from phasewatch_edge.bedside.console import describe
from tests import vibration
from tests.vibration import RATE, healthy, knocking, whining


def events(*parts):
    return Monitor(vibration.model()).push(np.concatenate(parts))


def test_a_fast_signal_gets_the_preset_by_itself_and_stays_quiet():
    assert vibration.model().content["training"]["preset"] == "vibration"
    assert not events(1.3 * healthy(60, seed=5))


def test_a_new_tone_raises_names_its_frequency_and_clears():
    began, ended = events(healthy(2, seed=3), whining(2), healthy(2, seed=4))
    assert 2 < began.seconds < 2.2
    assert 4 < ended.seconds < 4.5
    rise = began.frequencies[0]
    assert (rise.low < rise.peak == 2000 < rise.high, rise.envelope) == (True, False)
    assert began.as_dict()["frequencies"][0]["peak"] == 2000
    assert "near 2000 Hz" in describe(began)


def test_impacts_are_named_by_how_often_they_come():
    began = events(healthy(1, seed=3), knocking(1))[0]
    assert any(rise.envelope and rise.low < 120 < rise.high for rise in began.frequencies)


def test_a_machine_that_stops_alarms():
    assert 1 < events(healthy(1, seed=3), 0.01 * healthy(3))[0].seconds < 3


def test_wear_and_destruction_differ():
    raises = [one for one in events(whining(5), 30 * whining(1)) if one.state == "raised"]
    assert len(raises) == 2
    assert raises[1].severity > 10 * raises[0].severity


def test_a_learned_tone_stops_alarming_and_a_further_fault_still_does():
    monitor = Monitor(vibration.model())
    monitor.push(whining(1))
    monitor.relearn()
    assert [alarm.state for alarm in monitor.push(whining(30))] == ["cleared"]
    assert [alarm.state for alarm in monitor.push(5 * knocking(2))] == ["raised"]


def test_a_baseline_too_short_for_the_lowest_band_is_refused():
    with pytest.raises(InputError, match="too short for spectrum"):
        phasewatch.train(healthy(2), rate=RATE, baseline=(0, 2), settings={"spectrum.lowest": 1})


@pytest.mark.parametrize("options", [{"baseline": (0, 0.5)}, {"detectors": ["linear"]}])
def test_a_fast_signal_stays_generic_if_it_is_brief_or_another_detector_is_named(options):
    model = phasewatch.train(healthy(1.2), rate=RATE, **options)
    assert model.content["training"]["preset"] == "generic"
