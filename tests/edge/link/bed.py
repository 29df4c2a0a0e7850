"""A feed without a source, for the tests of the link's checks."""

from array import array

import numpy as np

from phasewatch_edge.link.feed import Feed
from phasewatch_edge.link.wire.messages import Layout, Samples, Start
from tests.signals import ECG, ecg_model


class Bed:
    """A feed whose clock the test winds."""

    def __init__(self, layout=None, model=None, **options):
        self.now, self.events = 0.0, []
        self.feed = Feed(
            model or ecg_model(), self.events.append, clock=lambda: self.now, **options
        )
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
