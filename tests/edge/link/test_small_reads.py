import os
import random

import pytest

from phasewatch_edge.events import Alarm, Summary
from phasewatch_edge.link.sources.base import Source, read_ready
from tests.edge.link.rig import Watcher
from tests.signals import SIGNAL


class Trickle(Source):
    """A real pipe, into which each read first puts a few more bytes."""

    name, reopens, is_live = "a pipe", False, False

    def __init__(self, data, sizes):
        self.data, self.sizes, self.sent = data, sizes, 0

    def open(self):
        self.reading, self.writing = os.pipe()

    def read(self):
        piece = self.data[self.sent : self.sent + self.sizes()]
        self.sent += len(piece)
        os.write(self.writing, piece) if piece else os.close(self.writing)
        return read_ready(self.reading, lambda count: os.read(self.reading, count))

    def close(self):
        os.close(self.reading)


def watched(source, protocol="auto"):
    """Each event with the bytes sent and the samples shown by then, and all those samples."""
    events = []

    class Noting(Watcher):
        def report(self, event):
            events.append((event, source.sent, self.bed.recent.end))

    reader = Noting(source, protocol, rate=250.0, once=True, clock=lambda: 0, sleep=lambda _: None)
    reader.run()
    return events, reader.bed.recent.window(0, reader.bed.recent.end)


@pytest.mark.parametrize("protocol", ["auto", "text"])
@pytest.mark.parametrize("seed", range(3))
def test_a_trickle_with_odd_lines_gives_what_large_reads_give(protocol, seed):
    chance = random.Random(seed)
    lines = [f"{value:.4f}" for value in SIGNAL]
    for at in chance.sample(range(50, len(lines)), 40):
        lines[at] = chance.choice(["!", "5x2", "# note", repr(float(SIGNAL[at])), "nan", "1,2", ""])
    lines[1500:1600] = ["!"] * 100
    text = "\r\n".join(lines).encode()[: -chance.randint(1, 3)]
    slowly, shown = watched(Trickle(text, lambda: chance.randint(1, 60)), protocol)
    at_once, expected = watched(Trickle(text, lambda: 16000), protocol)
    assert shown.tobytes() == expected.tobytes()
    physiological = [
        [event for event, *_ in events if isinstance(event, Summary) or event.kind != "technical"]
        for events in (slowly, at_once)
    ]
    assert physiological[0] == physiological[1]
    assert {"vf", "lead_off"} <= {event.condition for event, *_ in slowly[:-1]}


def test_an_event_comes_at_the_read_that_decides_it_and_after_its_samples():
    text = "".join(f"{value + 5:.4f}\n" for value in SIGNAL).encode()
    events, _ = watched(Trickle(text, lambda: 28))
    alarms = [found for found in events if isinstance(found[0], Alarm)]
    assert {alarm.condition for alarm, *_ in alarms} >= {"changed", "vf"}
    for alarm, sent, shown in alarms:
        assert alarm.sample < sent / 7 <= alarm.sample + 4
        assert alarm.sample < shown
