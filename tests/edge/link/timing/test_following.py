import numpy as np
import pytest

from phasewatch_edge.link.timing.rate import stated_rate
from phasewatch_edge.link.wire.messages import Layout, Samples
from phasewatch_edge.link.wire.text import TextDecoder
from tests import signals
from tests.edge.link.rig import Rig
from tests.signals import ECG, raises, states


def play(bed, values, rate, seed=0):
    """In pieces that come up to 30 ms late."""
    began, size = bed.now, round(0.05 * rate)
    lateness = np.random.default_rng(seed).uniform(0, 0.03, len(values))
    for first in range(0, len(values), size):
        bed.now = began + (first + size) / rate + lateness[first]
        bed.send(values[first : first + size])


@pytest.mark.parametrize(
    ("layout", "rate"),
    [(Layout(ECG), 1000), (Layout(ECG), 128), (Layout(ECG, 125.0, rate_is_assumed=True), 512)],
)
def test_an_unstated_rate_is_measured_and_no_sample_is_lost(layout, rate):
    bed, values = Rig(layout), signals.ecg(40, onset=30, rate=rate)
    play(bed, values, rate)
    assert bed.runner.rate == pytest.approx(rate, rel=0.01)
    assert 30 < raises(bed.events, "vf")[0] < 35
    assert states(bed.events, "asystole") + states(bed.events, "rate_mismatch") == []
    assert bed.summary().samples == len(values)


def test_a_rate_that_changes_with_no_outage_is_followed_and_time_goes_on_evenly():
    bed = Rig(Layout(ECG))
    play(bed, signals.ecg(20, onset=None), 250)
    play(bed, signals.ecg(60, onset=50, rate=280), 280)
    assert bed.runner.rate == pytest.approx(280, rel=0.01)
    assert "follows" in bed.state()["rate_note"]
    assert 70 < raises(bed.events, "vf")[0] < 77


def test_a_given_rate_wins_and_the_mismatch_is_explained():
    bed = Rig(Layout(ECG), rate=250)
    play(bed, signals.ecg(30, onset=None, rate=300), 300)
    assert (bed.runner.rate, states(bed.events, "rate_mismatch")) == (250, ["raised"])
    assert "give --rate" in bed.state()["alarms"][0]["advice"]


@pytest.mark.parametrize("count", [2000, 30_000])
def test_a_file_sent_at_once_is_read_at_the_models_rate(count):
    bed = Rig(Layout(ECG))
    bed.send(signals.ecg(120, onset=None)[:count])
    bed.wait(4)
    assert (bed.runner.rate, bed.runner.samples) == (250, count)


@pytest.mark.parametrize(
    ("comment", "pace"),
    [
        (b"# rate: 360 Hz, speed: 50", (360, 50)),
        (b"# sample rate: 0.5 Hz", (0.5, 1)),
        (b"# heart rate: 72", (None, 1)),
        (b"# rate: 0", (None, 1)),
    ],
)
def test_a_comment_of_text_may_state_the_rate_and_the_speed(comment, pace):
    messages = TextDecoder().feed(b"1\n2\n" + comment + b"\n3\n")
    layout = [one for one in messages if isinstance(one, Layout)][-1]
    assert (layout.rate, layout.speed, stated_rate(layout, 100)) == (*pace, 100)
    assert [value for one in messages if isinstance(one, Samples) for value in one.values] == [
        1,
        2,
        3,
    ]
