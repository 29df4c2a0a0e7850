"""One synthetic patient and their model, shared by the tests that watch a stream."""

from array import array
from functools import cache

import numpy as np

import phasewatch
from phasewatch.recordings import Recording
from phasewatch_edge.channels import Channel
from phasewatch_edge.link.feed import Feed
from phasewatch_edge.link.wire.messages import Layout, Samples, Start
from phasewatch_sim.patient import synthetic_ecg

ECG = (Channel("ECG", "mV"),)
# Healthy for 20 s, then in fibrillation for 10 s.
SIGNAL = synthetic_ecg(seconds=150, fibrillation_at=140)[30000:]


def recording(values):
    return Recording.from_array(values.reshape(-1, 1), rate=250.0, channels=ECG)


@cache
def model():
    return phasewatch.train(recording(synthetic_ecg(seconds=120)), preset="ecg", baseline=(0, 120))


def scanned(values):
    return list(phasewatch.scan(model(), recording(values)).alarms)


def outages(events):
    """The state and sample of each `no_data` event."""
    return [(e.state, e.sample) for e in events if getattr(e, "condition", "") == "no_data"]


def states(events, condition):
    return [e.state for e in events if getattr(e, "condition", "") == condition]


class Bed:
    """A feed whose clock the test winds."""

    def __init__(self, layout=None, **options):
        self.now, self.events = 0.0, []
        self.feed = Feed(model(), self.events.append, clock=lambda: self.now, **options)
        self.send(Start(), layout or Layout(ECG, 250.0))

    def send(self, *items):
        for item in items:
            is_values = isinstance(item, np.ndarray)
            self.feed.handle(Samples(array("d", item.ravel())) if is_values else item)

    def wait(self, seconds):
        self.now += seconds
        self.feed.check_link()

    def summary(self):
        self.feed.summarise()
        return self.events.pop()
