import numpy as np
import pytest

import phasewatch
from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.link.quality.resolution import ResolutionCheck
from phasewatch_edge.link.wire.messages import Layout
from tests import signals
from tests.edge.link.rig import Rig

HEALTHY = signals.ecg(30, onset=None)


@pytest.mark.parametrize(("steps", "warnings"), [(3, 1), (6, 1), (20, 0)])
def test_a_coarse_ecg_is_warned_of_once_whatever_its_name_and_unit(steps, warnings, caplog):
    coarse = np.round(HEALTHY * steps) * 0.01 + 7
    bed = Rig(Layout(unnamed(1), 250.0), load_model("ecg"))
    bed.send(*coarse.reshape(-1, 30))
    assert caplog.text.count("too few steps") == len(bed.state()["troubles"]) == warnings
    phasewatch.scan("ecg", signals.as_recording(coarse))
    assert caplog.text.count("too few steps") == 2 * warnings


def test_the_trouble_ends_with_more_gain_and_a_later_standstill_does_not_bring_it_back():
    bed = Rig(model=load_model("ecg"))
    bed.send(np.round(HEALTHY * 3))
    assert "ECG" in bed.state()["troubles"]["signal"]
    bed.send(np.round(HEALTHY * 100), np.resize([0.0, 1.0], 5000))
    assert bed.state()["troubles"] == {}


def test_of_any_other_signal_only_the_coarse_channel_is_named():
    noise = np.random.default_rng(0).normal(size=1000)
    check = ResolutionCheck([Channel(name) for name in ("flow", "level", "stuck", "lost")], 1.0)
    check.take(np.column_stack([noise, np.round(noise / 3), 0 * noise, np.nan * noise]).ravel())
    assert check.problem.startswith("'level': too few")
