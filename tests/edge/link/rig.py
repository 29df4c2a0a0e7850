"""Monitors without outputs."""

import time
from array import array

import numpy as np

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.link.pipeline import Options
from phasewatch_edge.link.reader import Reader
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.messages import Layout, Samples, Start
from tests.signals import ECG, ecg_model


class Rig(Bed):
    """It has no source either, and the test winds its clock."""

    def __init__(self, layout=None, model=None, **options):
        self.now, self.events = 0.0, []
        model, options = model or ecg_model(), Options(**options)
        super().__init__(model, self.events.append, options, clock=lambda: self.now)
        self.send(Start(), layout or Layout(ECG, 250.0))

    def send(self, *items):
        for item in items:
            is_values = isinstance(item, np.ndarray)
            self.pipeline.timing.take(Samples(array("d", item.ravel())) if is_values else item)

    def wait(self, seconds):
        self.now += seconds
        self.pipeline.timing.tick()

    def summary(self):
        self.pipeline.timing.close()
        return self.pipeline.detection.summary()


class Watcher(Reader):
    """The real loop. `events` end with the summary, once it has run."""

    def __init__(self, source, protocol="auto", model=None, rate=None, channels=(), **options):
        self.events, clock = [], options.get("clock", time.monotonic)
        settings = Options(rate, channels, is_live=source.is_live)
        self.bed = Bed(model or ecg_model(), self.report, settings, clock=clock)
        super().__init__(source, DECODERS[protocol](), self.bed.pipeline.timing, **options)

    def report(self, event):
        self.events.append(event)

    def run(self):
        super().run()
        self.report(self.bed.pipeline.detection.summary())
        return self.events
