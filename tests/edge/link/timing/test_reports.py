"""Values reported on change, and topics that take turns, on a clock that the test winds."""

import json
import math

import numpy as np
import pytest

from phasewatch_edge import InputError, Model
from phasewatch_edge.link.messages import Fault, Notice
from phasewatch_edge.link.timing import Timing
from phasewatch_edge.link.wire.messages import Layout
from phasewatch_edge.link.wire.reports import ReportDecoder
from tests.edge.link.rig import Rig
from tests.signals import ecg_model
from tests.streams import of_type, table
from tests.watching import pump_model

NAN = math.nan


class Stages:
    def __init__(self, **options):
        self.now, self.sent, self.decoder = 100.0, [], ReportDecoder()
        options = {"given": None, "usual": 0.2, "is_live": True} | options
        self.timing = Timing(self.sent.append, lambda: self.now, **options)

    def hear(self, *lines, topic=""):
        for line in lines:
            text = f"{topic}\x1f{line}\n" if topic else f"{line}\n"
            for message in self.decoder.feed(text.encode()):
                self.timing.take(message)

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.timing.tick()

    @property
    def names(self):
        return [one.name for one in of_type(self.sent, Layout)[-1].channels]

    def rows(self):
        self.timing.close()
        return table(self.sent)


def held_slowly(reports, step, limit):
    """The obvious twin: each sample looks back through every report."""
    rows = []
    for time in np.arange(math.ceil(reports[-1][0] / step) + 1) * step:
        last = {name: (at, value) for at, name, value in reports if at <= time}
        found = [last.get(name, (0, NAN)) for name in "ab"]
        rows.append([value if time - at <= limit else NAN for at, value in found])
    return rows


@pytest.mark.parametrize("seed", range(5))
def test_stamped_lines_from_a_file_are_held_as_the_slow_twin_holds_them(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum([0, 0, *rng.choice([0, 1, 5, 5, 7, 30, 61, 400], 200)]).tolist()
    names = ["a", "b", *rng.choice(["a", "b"], 200)]
    values = [1, 2, *np.where(rng.random(200) < 0.1, NAN, rng.integers(0, 99, 200)).tolist()]
    reports, stages = list(zip(times, names, values, strict=True)), Stages(hold=60, is_live=False)
    stages.hear(*(json.dumps({"time": 1.7e12 + 1000 * at, name: v}) for at, name, v in reports))
    np.testing.assert_array_equal(stages.rows(), held_slowly(reports, 5, 60))


def test_a_live_value_is_held_to_the_limit_and_then_missing_with_a_cause(caplog):
    stages = Stages(hold=22)
    stages.hear("power=3")
    stages.wait(32)
    assert Fault("link", True) not in stages.sent
    assert "'power' for 22 s" in of_type(stages.sent, Notice)[-1].text
    stages.wait(10)
    assert Fault("link", True) in stages.sent
    stages.hear("power=4")
    stages.wait(5)
    assert of_type(stages.sent, Notice)[-1] == Notice("overdue", "")
    np.testing.assert_equal(stages.rows().ravel(), [3] * 5 + [NAN] * 4 + [4])
    assert caplog.text.count("nothing has been reported") == 1


def test_a_steady_sensor_gives_each_value_once_despite_jitter_and_its_own_clock():
    stages = Stages(hold=60)
    for value in range(20):
        stages.hear(json.dumps({"Time": f"1970-01-01T{value:02}:00:00", "power": value}))
        stages.wait(5.2 if value % 2 else 4.8)
    assert stages.rows().ravel().tolist()[:20] == list(range(20))


def test_a_file_with_no_stamps_gives_a_sample_a_line_and_a_live_pipe_is_held():
    stages = Stages(hold=60, is_live=False)
    stages.hear(1, 2, 3)
    stages.wait(14)
    stages.hear(4)
    assert stages.rows().ravel().tolist() == [1, 2, 3, 3, 3, 4]


@pytest.mark.parametrize("then", ["2024-03-20T08:00:00", "1969-12-31T23:00:10"])
def test_a_clock_that_is_set_is_no_gap_and_loses_nothing(then):
    stages = Stages(hold=60, is_live=False)
    times = ["1970-01-01T00:00:00", "1970-01-01T00:00:05", then]
    stages.hear(
        "entity_id,state,last_changed", *(f"sensor.plug,{at},{times[at]}" for at in range(3))
    )
    assert (stages.rows().ravel().tolist(), stages.names) == ([0, 1, 2], ["sensor.plug"])


def test_nothing_is_held_across_an_outage():
    stages = Stages(hold=600)
    stages.hear("a=1", "b=2")
    stages.wait(2)
    stages.timing.take(Fault("link", True))
    stages.wait(10)
    stages.decoder.connected(midway=False)
    stages.hear("a=3")
    np.testing.assert_equal(stages.rows(), [[1, 2], [NAN, NAN], [NAN, NAN], [3, NAN]])


@pytest.mark.parametrize(
    ("topic", "word"),
    [
        ("plug/LWT", "Offline"),
        ("plug/availability", '{"state":"offline"}'),
        ("plug/online", "false"),
        ("plug/power", "unavailable"),
        ("plug/power", "\x00\x01"),
    ],
)
def test_a_device_that_has_gone_is_held_no_longer(topic, word):
    stages = Stages(hold=600)
    stages.hear(1, topic="plug/power")
    stages.hear(2, topic="plug2/power")
    stages.wait(2)
    stages.hear(word, topic=topic)
    np.testing.assert_equal(stages.rows(), [[1, 2], [NAN, 2]])


def test_a_value_in_another_unit_is_missing_and_not_the_old_one():
    stages = Stages(hold=60, is_live=False)
    stages.hear("u=1.2V", "u=900mV")
    np.testing.assert_equal(stages.rows().ravel(), [1.2, NAN])


def test_a_banner_is_no_channel_beside_bare_numbers():
    stages = Stages(hold=600)
    stages.hear("Rev ID: 80", 5, "BPM: 3")
    assert (stages.rows().tolist(), stages.names) == ([[5]], ["ch0"])


def test_a_stream_that_states_its_rate_is_not_held():
    stages = Stages(hold=600)
    stages.hear("# rate: 2 Hz", 1, 2, 3)
    stages.wait(1)
    assert stages.rows().ravel().tolist() == [1, 2, 3]


def test_topics_make_a_sample_a_round_and_a_slower_one_keeps_its_value_until_it_is_late():
    stages = Stages(has_topics=True, given=1)
    for at in range(16):
        stages.hear(at, topic="fast/state")
        if at in (0, 2, 4, 6):
            stages.hear(at, topic="slow/state")
    fast, slow = stages.rows().T
    assert (stages.names, fast.tolist()) == (["fast", "slow"], list(range(16)))
    np.testing.assert_equal(slow, [0, 0, 2, 2, 4, 4, 6, 6, 6, 6] + [NAN] * 6)


def test_topics_past_the_limit_are_left_out_with_a_warning(caplog):
    stages = Stages(has_topics=True, given=1)
    for at in range(600):
        stages.hear(1, topic=f"t{at}")
    assert stages.rows().shape == (1, 512)
    assert "over 512 channels" in caplog.text


def holding(seconds):
    content = pump_model().content
    return Model(content | {"signal": content["signal"] | {"hold": seconds}})


def test_a_reload_takes_a_new_limit_but_cannot_end_holding():
    pipeline = Rig(Layout(pump_model().signal.channels, 100.0), holding(60)).pipeline
    pipeline.set_model(holding(90))
    assert pipeline.timing.holding.limit == 90
    with pytest.raises(InputError, match="restart"):
        pipeline.set_model(pump_model())


def test_an_ecg_is_never_held():
    with pytest.raises(InputError, match="asystole"):
        Rig(model=ecg_model(), hold=60)
