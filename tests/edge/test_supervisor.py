from array import array

import numpy as np
import pytest

from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Summary
from phasewatch_edge.supervisor import Supervisor
from phasewatch_edge.wire.messages import Gap, Layout, Samples, Start
from tests.bedside import ECG, SIGNAL, model, outages, scanned


class Bed:
    """A supervisor whose clock the test winds."""

    def __init__(self, layout=None, **options):
        self.now, self.events = 0.0, []
        self.supervisor = Supervisor(model(), self.events.append, clock=lambda: self.now, **options)
        self.send(Start(), layout or Layout(ECG, 250.0))

    def send(self, *items):
        for item in items:
            is_values = isinstance(item, np.ndarray)
            self.supervisor.handle(Samples(array("d", item.ravel())) if is_values else item)

    def wait(self, seconds):
        self.now += seconds
        self.supervisor.check_link()

    def summary(self):
        self.supervisor.summarise()
        return self.events.pop()


@pytest.mark.parametrize(("speed", "seconds"), [(1, 3), (50, 3), (0.1, 30)])
def test_silence_raises_no_data_once_and_the_next_valid_sample_clears_it(speed, seconds):
    bed = Bed(Layout(ECG, 250.0, speed))
    bed.send(SIGNAL[:1000])
    bed.wait(seconds - 0.1)
    assert bed.events == []
    bed.wait(0.2)
    bed.wait(10)
    bed.send(np.full(5, np.nan), SIGNAL[1005:1100])
    assert outages(bed.events) == [("raised", 999), ("cleared", 1005)]


def test_accounting_for_a_gap_does_not_make_the_alarm_flicker():
    bed = Bed()
    bed.send(SIGNAL[:1000])
    bed.wait(8)
    bed.send(Gap(2000), SIGNAL[3000:5000])
    assert [state for state, _ in outages(bed.events)] == ["raised", "cleared"]
    assert bed.summary() == Summary(5000, 2000)


def test_missing_values_in_real_time_alarm_at_the_same_samples_as_a_scan():
    values = SIGNAL.copy()
    values[1003:2500] = np.nan
    bed = Bed()
    for piece in values.reshape(-1, 10):
        bed.wait(0.04)
        bed.send(piece)
    assert outages(bed.events)
    assert bed.events == scanned(values)


def test_a_trickle_of_missing_values_does_not_put_off_the_alarm():
    bed = Bed()
    bed.send(SIGNAL[:1000])
    for _ in range(4):
        bed.send(Gap(1))
        bed.wait(1)
    assert outages(bed.events) == [("raised", 1003)]


def test_the_time_between_two_streams_counts_as_missing():
    bed = Bed()
    bed.send(SIGNAL[:1000])
    bed.wait(2)
    bed.send(Start(), SIGNAL[:10])
    assert bed.summary() == Summary(1510, 500)


def test_the_models_channel_is_found_by_name_and_brought_to_its_unit():
    bed = Bed(Layout((Channel("resp"), Channel("ecg", "uV")), 250.0))
    bed.send(np.column_stack([np.zeros_like(SIGNAL), SIGNAL * 1000]))
    assert bed.events == scanned(SIGNAL) != []


@pytest.mark.parametrize(("announced", "given"), [(500.0, None), (None, 500.0), (500.0, 100.0)])
def test_samples_are_counted_at_the_sources_rate(announced, given):
    bed = Bed(Layout(ECG, announced), rate=given)
    bed.send(np.interp(np.arange(15000) / 2, np.arange(7500), SIGNAL))
    assert bed.events[0].seconds == bed.events[0].sample / 500
    assert 20 < bed.events[0].seconds < 25


def test_a_wrong_channel_count_at_the_start_is_refused():
    with pytest.raises(InputError, match="--channel"):
        Bed(Layout(unnamed(3)))


@pytest.mark.parametrize("layout", [Layout(unnamed(2), 250.0), Layout(ECG, 500.0)])
def test_a_source_that_stops_fitting_is_no_data_until_it_fits_again(layout, caplog):
    bed = Bed()
    bed.send(SIGNAL[:1000], layout, SIGNAL[:200], Layout(ECG, 250.0), SIGNAL[:10])
    assert outages(bed.events) == [("raised", 999), ("cleared", 1100)]
    assert "not being watched" in caplog.text
