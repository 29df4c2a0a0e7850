import itertools
from array import array
from pathlib import Path

import numpy as np
import pytest

import phasewatch
from phasewatch_edge import InputError, Monitor, load_model
from phasewatch_edge.engine.learned_states import LearnedStates
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.relearning import MAX_LEARNED_STATES
from tests import machines, signals
from tests.machines import SHAKE, healthy, shifted
from tests.signals import raises, states

FIXTURES = Path(__file__).parents[2] / "fixtures"
SEEDS = itertools.count(10)


def wave(pace, count=1000):
    noise = np.random.default_rng(next(SEEDS)).normal(size=count)
    return np.sin(pace * np.arange(count)) + 0.1 * noise


def changes(monitor, values):
    return states(monitor.push(values), "changed")


def taught(state):
    monitor = Monitor(machines.model())
    assert changes(monitor, state[:100]) == ["raised"]
    assert monitor.relearn()
    assert changes(monitor, state[100:]) == ["cleared"]
    assert not monitor.relearning
    return monitor


@pytest.mark.parametrize("detector", [*sorted(set(NAMES) - {"spectrum"}), None])
def test_for_every_detector_a_learned_state_is_quiet_and_a_further_change_is_not(detector):
    """`spectrum` needs a faster signal, and has this test among its own."""
    recording = phasewatch.Recording.from_array(wave(0.2, 3000), rate=1)
    monitor = Monitor(phasewatch.train(recording, baseline=(0, None), detectors=detector))
    other = wave(0.9, 3000)
    assert changes(monitor, other[:1000])[-1] == "raised"
    assert monitor.relearn()
    assert changes(monitor, other[1000:]) == ["cleared"]
    assert changes(monitor, wave(0.2)) + changes(monitor, wave(0.9)) == []
    assert changes(monitor, wave(2.5))[0] == "raised"


def test_a_state_between_the_learned_one_and_the_baseline_is_not_known():
    monitor = taught(shifted(600, 1, by=12))
    assert changes(monitor, shifted(300, 2, by=6)) == ["raised"]


def test_a_second_fault_on_top_of_a_learned_one_is_named_alone():
    monitor, worse = taught(shifted(600, 1)), shifted(300, 2)
    worse[:, SHAKE] *= 5
    (alarm,) = monitor.push(worse)
    assert (alarm.channels, alarm.how) == (("shake",), ("size up",))


def test_relearning_the_baseline_itself_does_not_hide_what_only_a_detector_can_see():
    monitor, parted = Monitor(machines.model()), healthy(300, 2)
    monitor.relearn()
    assert monitor.push(healthy(600, 1)) == []
    parted[:, machines.VOLTAGE] = healthy(300, 3)[:, machines.VOLTAGE]
    assert changes(monitor, parted) == ["raised"]


def test_undoing_brings_the_alarm_back_and_also_stops_relearning():
    monitor = taught(shifted(600, 1))
    assert monitor.undo_relearn()
    assert changes(monitor, shifted(200, 2)) == ["raised"]
    assert monitor.relearn()
    assert changes(monitor, shifted(50, 3)) == ["cleared"]
    assert monitor.undo_relearn()
    assert changes(monitor, shifted(400, 4)) == ["raised"]
    assert not monitor.undo_relearn()


@pytest.mark.parametrize(
    ("values", "condition"),
    [(signals.SIGNAL, "vf"), (np.r_[signals.SIGNAL[:4000], np.full(1000, np.nan)], "no_data")],
)
def test_it_is_refused_during_a_high_or_a_technical_alarm(values, condition, caplog):
    monitor = Monitor(signals.ecg_model())
    monitor.push(values)
    assert not monitor.relearn()
    assert not monitor.relearning
    assert f"{condition} is on" in caplog.text


def test_fibrillation_cuts_relearning_short_and_is_raised_at_the_very_same_sample():
    values = signals.ecg(150, onset=30)
    plain, learning = Runner(signals.ecg_model()), Runner(signals.ecg_model(), relearn_after=5)
    steps = []
    learning.relearner.listener = steps.append
    learning.relearner.begin()
    before, after = (one.push(array("d", values)) for one in (plain, learning))
    assert [a for a in after if a.condition != "changed"] == [
        a for a in before if a.condition != "changed"
    ]
    assert [step.state for step in steps] == ["started", "abandoned"]
    assert states(after, "changed") == ["raised"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_model_of_any_version_learns_another_lead_and_still_sees_fibrillation(version):
    monitor = Monitor(load_model(FIXTURES / f"model-v{version}.msgpack"))
    values = signals.other_lead(signals.ecg(260, onset=240))
    assert changes(monitor, values[:15_000])[-1] == "raised"
    assert monitor.relearn()
    (raised,) = raises(monitor.push(values[15_000:]), "changed")
    assert 240 < raised < 252


@pytest.mark.parametrize("size", [1, 7, 100_000])
def test_unattended_relearning_does_not_depend_on_how_the_stream_is_cut(size):
    values = np.vstack([healthy(100, 1), shifted(600, 2), shifted(600, 3, by=-9)])
    runner, steps, alarms = Runner(machines.model(), relearn_after=50), [], []
    runner.relearner.listener = steps.append
    for start in range(0, len(values), size):
        alarms += runner.push(array("d", values[start : start + size].tobytes()))
    whole = phasewatch.scan(machines.model(), machines.recording(values), relearn_after=50)
    assert (alarms, steps) == (whole.alarms, whole.relearnings)
    assert [(step.state, step.learned) for step in steps] == [
        ("started", 0),
        ("finished", 1),
        ("started", 1),
        ("finished", 2),
    ]
    assert steps[0].sample == alarms[0].sample + 50


def test_when_its_memory_is_full_the_state_seen_longest_ago_makes_room():
    runner = Runner(machines.model(), relearn_after=10)

    def visit(number):
        values = shifted(400, next(SEEDS), by=10 * number)
        return states(runner.push(array("d", values.tobytes())), "changed")

    for number in range(1, MAX_LEARNED_STATES + 1):
        assert visit(number) == ["raised", "cleared"]
    assert visit(1) == []
    assert visit(MAX_LEARNED_STATES + 1) == ["raised", "cleared"]
    assert visit(1) + visit(3) == []
    assert visit(2)[0] == "raised"


def test_the_ready_model_has_nothing_to_relearn():
    assert not Monitor("ecg").relearn()
    with pytest.raises(InputError, match="no `changed`"):
        Runner(load_model("ecg"), relearn_after=60)


def test_learned_states_of_format_1_open_and_teach_only_their_own_model():
    learned_states = LearnedStates()
    learned_states.decode((FIXTURES / "learned-v1.msgpack").read_bytes())
    own, other = (
        Runner(load_model(FIXTURES / "model-v3-machine.msgpack")),
        Runner(signals.ecg_model()),
    )
    for runner in (own, other):
        learned_states.load_into(runner)
    assert other.relearner.states == ()
    assert own.push(array("d", shifted(400, 7).tobytes())) == []
    assert states(own.push(array("d", shifted(400, 7, by=-5).tobytes())), "changed") == ["raised"]
