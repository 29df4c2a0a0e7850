"""One synthetic patient and their model, shared by the tests that watch a stream."""

from functools import cache

import phasewatch
from phasewatch.recordings import Recording
from phasewatch_edge.channels import Channel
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
