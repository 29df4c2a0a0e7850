"""The model file that holds the networks for VF, beats and atrial fibrillation, and no baseline."""

from typing import Any

import numpy as np

from phasewatch.arrays import stored
from phasewatch_edge import Model
from phasewatch_edge.engine.state.heart import atria, finder
from phasewatch_edge.engine.state.heart.network import UNIT_GROUP
from phasewatch_edge.engine.state.heart.waveform import INPUTS, RATE
from phasewatch_edge.engine.state.signal.quality import ECG_STUCK_SECONDS

Network = dict[str, Any]
Layers = list[dict[str, Any]]

DECISION = {
    "vf_drain": -0.3,
    "vf_threshold": 12.8,
    "vf_ceiling": 32.0,
    "pause_seconds": 4.0,
    "vt_beats": 3,
    "vt_rate": 100.0,
    "lowest_rate": 40.0,
    "highest_rate": 140.0,
    "unreadable_seconds": 10.0,
}
AF_DECISION = {"onset": 20.0, "end": 20.0}


def rhythm_model(
    vf_network: Network, beat_layers: Layers, af_layers: Layers | None, account: list[str]
) -> Model:
    unfiltered = {"highpass": 0.0, "lowpass": 0.0, "notches": [], "offsets": [0.0], "scales": [1.0]}
    filters = {"rate": RATE, "highpass": 1.0, "lowpass": 25.0, "notches": [50.0, 60.0]}
    # The large scale keeps the front end from clipping 32-bit counts.
    filtered = unfiltered | filters | {"scales": [2.0**30]}
    sharper = {"rate": finder.RATE, "highpass": 0.7, "lowpass": 40.0}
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
                "front_end": filtered,
                "vf_network": vf_network,
                "beats": {"front_end": filtered | sharper, "layers": beat_layers},
                **({"af": {"layers": af_layers, **AF_DECISION}} if af_layers else {}),
                "decision": dict(DECISION),
            },
            "training": {"preset": "ecg", "account": account},
        }
    )


def untrained_model(beat_layers: Layers | None = None) -> Model:
    """Its odds of fibrillation are always even, and without `beat_layers` it finds no beats."""
    blank = {
        "weights": stored(np.zeros(INPUTS * UNIT_GROUP), "f4"),
        "biases": stored(np.zeros(UNIT_GROUP), "f4"),
        "outputs": stored(np.zeros(UNIT_GROUP), "f4"),
        "bias": 0.0,
    }
    no_af = {
        "weights": stored(np.zeros(atria.INPUTS * UNIT_GROUP), "f4"),
        "biases": blank["biases"],
    }
    content = rhythm_model(blank, beat_layers or first_guess(least=100.0), [no_af], []).content
    # `vt` changes what the templates learn, so training keeps it all but off.
    content["rhythm"]["decision"] |= {"vt_beats": 16, "vt_rate": 300.0}
    return Model(content)


def first_guess(least: float = 0.5) -> Layers:
    """Calls a beat whatever tops this share of the envelope's recent maximum."""
    weights, biases = np.zeros((finder.INPUTS, UNIT_GROUP)), np.full(UNIT_GROUP, -4.0)
    weights[finder.SURROUNDINGS + 32, finder.BEAT], biases[finder.BEAT] = (
        -40.0,
        40 / (1 + least**0.5),
    )
    return [{"weights": stored(weights, "f4"), "biases": stored(biases, "f4")}]
