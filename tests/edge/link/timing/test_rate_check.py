import math

import numpy as np
import pytest

from phasewatch_edge.channels import unnamed
from phasewatch_edge.link.wire.messages import Layout
from tests.edge.link.rig import Rig
from tests.signals import ECG, SIGNAL, states


def stream(bed, rate, seconds, every=0.04):
    random, began, sent = np.random.default_rng(0), bed.now, 0
    for due in np.arange(every, seconds, every):
        bed.now = began + due + random.uniform(0, 0.02)
        count = int(due * rate) - sent
        bed.send(np.resize(SIGNAL[sent % 4000 : 5000], count))
        sent += count


@pytest.mark.parametrize("rate", [192, 256, 500])
def test_a_wrong_rate_is_raised_once_names_the_rate_to_give_and_clears(rate, caplog):
    bed = Rig(Layout(unnamed(1)), rate=250.0)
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
    bed = Rig(Layout(ECG, 250.0, speed))
    stream(bed, rate, 60 if speed == 1 else 20, every)
    assert states(bed.events, "rate_mismatch") == []


def test_a_file_on_standard_input_is_no_mismatch():
    bed = Rig(Layout(unnamed(1)), is_live=False)
    stream(bed, 5000, 20)
    assert states(bed.events, "rate_mismatch") == []


def test_a_backlog_is_reported_and_is_no_mismatch(caplog):
    bed = Rig()
    stream(bed, 250, 20)
    assert "backlog" not in caplog.text
    bed.wait(8)
    bed.send(SIGNAL[:2000])
    stream(bed, 250, 20)
    assert "backlog: samples came up to 8 s late" in caplog.text
    assert states(bed.events, "rate_mismatch") == []


def test_the_given_rate_wins_over_one_that_is_only_assumed():
    bed = Rig(Layout(ECG, 250.0, rate_is_assumed=True), rate=256.0)
    assert bed.runner.rate == 256
