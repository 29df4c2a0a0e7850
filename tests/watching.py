"""A real monitor in a process of its own, on a model of a pump."""

import contextlib
import functools
import subprocess

import numpy as np

import phasewatch
from phasewatch_edge.channels import Channel
from tests.processes import PHASEWATCH, events_in, running, wait_until

PUMP_RATE = 100


def pump(count, flow=30.0, seed=0):
    """Rows of flow and pressure."""
    return np.random.default_rng(seed).normal([flow, 2.0], [0.3, 0.03], (count, 2)).round(3)


@functools.cache
def pump_model():
    channels = Channel("Flow", "l/min"), Channel("Pressure", "bar")
    recording = phasewatch.Recording.from_array(pump(3000), rate=PUMP_RATE, channels=channels)
    return phasewatch.train(recording, baseline=(0, None), preset="generic", detectors=["range"])


class Watch:
    def __init__(self, process, folder):
        self.process, self._folder, self._seen = process, folder, 0

    @property
    def events(self):
        return events_in((self._folder / "events").read_text().rpartition("\n")[0])

    @property
    def said(self):
        return (self._folder / "said").read_text()

    def until(self, condition, state, meanwhile=lambda: None):
        """Waits for the next such event, after the one that was last waited for."""

        def find():
            meanwhile()
            for at, event in list(enumerate(self.events))[self._seen :]:
                if (event.get("condition"), event.get("state")) == (condition, state):
                    self._seen = at + 1
                    return event
            assert self.process.poll() is None, self.said
            return None

        return wait_until(find, 30)


@contextlib.contextmanager
def watch(folder, model, source, *options):
    model.save(folder / "model")
    command = [*PHASEWATCH, "run", folder / "model", source, "--json", *options]
    with (
        open(folder / "events", "w") as events,
        open(folder / "said", "w") as said,
        running(*command, stdout=events, stderr=said) as process,
    ):
        try:
            yield Watch(process, folder)
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
