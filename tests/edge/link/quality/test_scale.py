import re

import numpy as np
import pytest

import phasewatch
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.link.wire.messages import Layout
from tests.edge.link.rig import Rig
from tests.signals import SIGNAL


@pytest.mark.parametrize(("gain", "warnings"), [(1, 0), (5, 0), (341, 1), (0.001, 1)])
def test_a_signal_of_quite_another_size_is_warned_of_once(gain, warnings, caplog):
    bed = Rig(Layout((Channel("ECG"),), 250.0))
    for piece in SIGNAL[:5000].reshape(-1, 50):
        bed.send(512 + gain * piece)
    assert caplog.text.count("times the size") == warnings


def test_a_flat_start_says_nothing_of_the_scale(caplog):
    bed = Rig()
    for piece in np.concatenate([np.full(3750, 2.0), SIGNAL[:5000]]).reshape(-1, 50):
        bed.send(piece)
    assert "times the size" not in caplog.text


def test_the_warning_names_a_later_channel_and_gives_its_ratio(caplog):
    pair = np.random.default_rng(0).normal(size=(4000, 2))
    recording = phasewatch.Recording.from_array(pair, rate=250.0)
    bed = Rig(Layout(unnamed(2), 250.0), phasewatch.train(recording, detectors=["sde"]))
    bed.send(*(pair * [1, 50]).reshape(-1, 100))
    (ratio,) = re.findall(r"'ch1' is (\S+) times the size", caplog.text)
    assert float(ratio) == pytest.approx(50, rel=0.1)


def test_an_idle_channel_does_not_keep_the_next_from_being_checked(caplog):
    pair = np.random.default_rng(0).normal(size=(1000, 2)) * [0, 1]
    bed = Rig(Layout(unnamed(2), 10.0), phasewatch.train(pair, rate=10, baseline=(0, None)))
    bed.send(*(pair * 50).reshape(-1, 100))
    assert "'ch1' is" in caplog.text
