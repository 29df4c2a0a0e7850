"""The model file that holds the two networks and no baseline."""

from typing import Any

import numpy as np

from phasewatch.arrays import stored
from phasewatch.rhythm import ECG_STUCK_SECONDS
from phasewatch_edge import Model
from phasewatch_edge.engine.state.heart.rhythm import UNIT_GROUP
from phasewatch_edge.engine.state.heart.waveform import INPUTS, RATE

Network = dict[str, Any]

DECISION = {
    "vf_drain": 0.0,
    "vf_threshold": 13.0,
    "vf_ceiling": 32.0,
    "pause_seconds": 4.0,
    "beat_share": 0.3,
    "beat_veto": 3.0,
    "unreadable_seconds": 10.0,
}


def rhythm_model(vf_network: Network, beat_network: Network, account: list[str]) -> Model:
    unfiltered = {"highpass": 0.0, "lowpass": 0.0, "notches": [], "offsets": [0.0], "scales": [1.0]}
    filters = {"rate": RATE, "highpass": 1.0, "lowpass": 25.0, "notches": [50.0, 60.0]}
    channel = {"name": "ECG", "unit": "mV", "column": 0}
    return Model(
        {
            "signal": {"rate": 250.0, "width": 1, "channels": [channel]},
            "front_end": unfiltered | {"rate": 250.0},
            "detectors": [],
            "decision": {"release": 1.0, "hold": 0},
            "quality": {"stuck_seconds": [ECG_STUCK_SECONDS]},
            "rhythm": {
                "channel": 0,
                # The large scale keeps the front end from clipping 32-bit counts.
                "front_end": unfiltered | filters | {"scales": [2.0**30]},
                "vf_network": vf_network,
                "beat_network": beat_network,
                "decision": dict(DECISION),
            },
            "training": {"preset": "ecg", "account": account},
        }
    )


def untrained_model() -> Model:
    """It gives the same features as any other, since they do not depend on the networks."""
    blank = {
        "weights": stored(np.zeros(INPUTS * UNIT_GROUP), "f4"),
        "biases": stored(np.zeros(UNIT_GROUP), "f4"),
        "outputs": stored(np.zeros(UNIT_GROUP), "f4"),
        "bias": 0.0,
    }
    return rhythm_model(blank, blank, [])
