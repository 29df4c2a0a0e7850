import re
from array import array

import numpy as np
import pytest

import phasewatch
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.link.feed import Feed
from phasewatch_edge.link.wire.messages import Layout, Samples
from tests.edge.link.bed import Bed
from tests.signals import SIGNAL


@pytest.mark.parametrize(("gain", "warnings"), [(1, 0), (5, 0), (341, 1), (0.001, 1)])
def test_a_signal_of_quite_another_size_is_warned_of_once(gain, warnings, caplog):
    bed = Bed(Layout((Channel("ECG"),), 250.0))
    for piece in SIGNAL[:5000].reshape(-1, 50):
        bed.send(512 + gain * piece)
    assert caplog.text.count("times the size") == warnings


def test_a_flat_start_says_nothing_of_the_scale(caplog):
    bed = Bed()
    for piece in np.concatenate([np.full(3750, 2.0), SIGNAL[:5000]]).reshape(-1, 50):
        bed.send(piece)
    assert "times the size" not in caplog.text


def test_the_warning_names_a_later_channel_and_gives_its_ratio(caplog):
    pair = np.random.default_rng(0).normal(size=(4000, 2))
    recording = phasewatch.Recording.from_array(pair, rate=250.0)
    feed = Feed(phasewatch.train(recording, detectors=["sde"]), lambda _: None)
    feed.handle(Layout(unnamed(2), 250.0))
    for piece in (pair * [1, 50]).reshape(-1, 100):
        feed.handle(Samples(array("d", piece)))
    (ratio,) = re.findall(r"'ch1' is (\S+) times the size", caplog.text)
    assert float(ratio) == pytest.approx(50, rel=0.1)


def test_an_idle_channel_does_not_keep_the_next_from_being_checked(caplog):
    pair = np.random.default_rng(0).normal(size=(1000, 2)) * [0, 1]
    feed = Feed(phasewatch.train(pair, rate=10, baseline=(0, None)), lambda _: None)
    feed.handle(Layout(unnamed(2), 10.0))
    for piece in (pair * 50).reshape(-1, 100):
        feed.handle(Samples(array("d", piece)))
    assert "'ch1' is" in caplog.text
