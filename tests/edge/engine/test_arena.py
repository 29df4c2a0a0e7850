"""What a microcontroller relies on: constants that stay so, and counts that last."""

from array import array

import numpy as np
import pytest

from phasewatch_edge.engine.arena import CONSTANTS
from phasewatch_edge.engine.blocks import Block, slots
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.heart.finder import LONG_AGO
from phasewatch_edge.engine.state.heart.pulse import Pulse
from phasewatch_edge.engine.state.heart.waveform import Waveform
from phasewatch_edge.engine.state.pipeline import SAMPLES
from tests import machines, signals, vibration

TIMES = ("now", "frames", "time", "last_beat", "start", "seen")


def push(runner, values):
    return runner.push(array("d", np.ascontiguousarray(values).tobytes()))


def blocks_in(part):
    if isinstance(part, Block):
        yield part
        part = list(vars(part).values())
    for member in part if isinstance(part, list) else ():
        yield from blocks_in(member)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (signals.full_model, signals.troubled(signals.ecg())),
        (machines.model, machines.shifted(2000, seed=1)),
        (vibration.model, vibration.knocking(1)),
    ],
)
def test_no_sample_changes_a_constant(model, values):
    runner = Runner(model())
    before = bytes(runner.arena.regions[CONSTANTS])
    assert push(runner, values)
    assert any(before)
    assert runner.arena.regions[CONSTANTS] == before


@pytest.mark.parametrize("rhythm", ["vf", "asystole", "vt", "bradycardia", "af"])
def test_years_later_the_same_signal_gives_the_same_alarms_and_rates(rhythm):
    values = signals.patient(rhythm, 110, onset=50, channels=signals.WITH_AUXILIARY)
    young, old = (Runner(signals.ecg_model(), auxiliary=signals.WITH_AUXILIARY[1:]) for _ in "ab")
    assert push(young, values[:10_000]) == push(old, values[:10_000])
    # 2**32 frames are a year. This many leave each ring and each periodic check in its phase.
    years, arena = old.pipeline.change.return_to_baseline.period << 33, old.arena
    for block in blocks_in(old.pipeline):
        for name in slots(type(block)):
            is_time = name in TIMES or name.endswith("_at")
            if is_time and (time := int(arena.read_float(block, name))) != -LONG_AGO:
                is_slow = name == "frames" and isinstance(block, Pulse | Waveform)
                arena.write_float(block, name, time + (years // 2 if is_slow else years))
    arena.view(old.pipeline.counts)[SAMPLES] += years
    raised = []
    for second in np.split(values[10_000:], 70):
        expected = [(one.condition, one.state, one.sample + years) for one in push(young, second)]
        assert [(one.condition, one.state, one.sample) for one in push(old, second)] == expected
        assert (old.heart_rate, old.scores) == (young.heart_rate, young.scores)
        raised += [condition for condition, *_ in expected]
    assert rhythm in raised
