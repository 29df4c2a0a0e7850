import math

import numpy as np
import pytest

from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.link.counter_laps import CounterLaps
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples, Start
from tests.bedside import ECG, SIGNAL, Bed, states


def stream(bed, rate, seconds, every=0.04):
    random, began, sent = np.random.default_rng(0), bed.now, 0
    for due in np.arange(every, seconds, every):
        bed.now = began + due + random.uniform(0, 0.02)
        count = int(due * rate) - sent
        bed.send(np.resize(SIGNAL[sent % 4000 : 5000], count))
        sent += count


@pytest.mark.parametrize("rate", [192, 256, 500])
def test_a_wrong_rate_is_raised_once_names_the_rate_to_give_and_clears(rate, caplog):
    bed = Bed(Layout(unnamed(1)))
    stream(bed, rate, 40)
    assert states(bed.events, "rate_mismatch") == ["raised"]
    assert float(caplog.text.split("give --rate ")[1].split()[0]) == pytest.approx(rate, rel=0.005)
    stream(bed, 250, 30)
    assert states(bed.events, "rate_mismatch") == ["raised", "cleared"]


@pytest.mark.parametrize(
    ("speed", "rate", "every"),
    [(1, 250, 0.04), (1, 251, 0.7), (1, 250, 2.5), (20, 5000, 0.2), (math.inf, 900, 0.04)],
)
def test_bursts_and_an_announced_speed_are_no_mismatch(speed, rate, every):
    bed = Bed(Layout(ECG, 250.0, speed))
    stream(bed, rate, 60 if speed == 1 else 20, every)
    assert states(bed.events, "rate_mismatch") == []


def test_a_file_on_standard_input_is_no_mismatch():
    bed = Bed(Layout(unnamed(1)), may_be_file=True)
    stream(bed, 5000, 20)
    assert states(bed.events, "rate_mismatch") == []


def test_a_backlog_is_reported_and_is_no_mismatch(caplog):
    bed = Bed()
    stream(bed, 250, 20)
    assert "backlog" not in caplog.text
    bed.wait(8)
    bed.send(SIGNAL[:2000])
    stream(bed, 250, 20)
    assert "backlog: samples came up to 8 s late" in caplog.text
    assert states(bed.events, "rate_mismatch") == []


def test_the_given_rate_wins_over_one_that_is_only_assumed():
    bed = Bed(Layout(ECG, 250.0, rate_is_assumed=True), rate=256.0)
    assert bed.feed.runner.rate == 256


@pytest.mark.parametrize(("gain", "warnings"), [(1, 0), (5, 0), (341, 1), (0.001, 1)])
def test_a_signal_of_quite_another_size_is_warned_of_once(gain, warnings, caplog):
    bed = Bed(Layout((Channel("ECG"),), 250.0))
    for piece in SIGNAL[:5000].reshape(-1, 50):
        bed.send(512 + gain * piece)
    assert caplog.text.count("times the size") == warnings


@pytest.mark.parametrize(("counted", "caught_up", "laps"), [(9, 0, 2), (0, 521, 0), (265, 0, 1)])
def test_whole_laps_are_found_by_the_clock_unless_the_samples_were_only_late(
    counted, caught_up, laps
):
    counter = CounterLaps()
    counter.feed([Start(), Layout(ECG, 250.0, lap=256), Samples([1.0])], 0.0)
    resumed = [Gap(counted), Samples([2.0])]
    found = counter.feed(list(resumed), 522 / 250)
    found += counter.feed([late := Samples([3.0] * (caught_up + 10))], 532 / 250)
    found += counter.feed([], 3.0)
    assert found == [Gap(256 * laps)] * bool(laps) + resumed + [late]
