"""The synthetic signal of a bundle's self-test, and what the workstation makes of it."""

from typing import Any

import numpy as np

from phasewatch_edge import Model
from phasewatch_edge.commands import self_test
from phasewatch_sim.patient import synthetic_ecg

_SAMPLES = 30_000
_MOST_VALUES = 500_000
_LOWEST_ECG_RATE, _HIGHEST_ECG_RATE = 100, 2000


def stored_self_test(model: Model) -> dict[str, Any]:
    stored = probe_signal(model, model.signal.rate, _SAMPLES, _MOST_VALUES)
    return stored | {"expected": self_test.outcome(model, stored)[0]}


def probe_signal(model: Model, rate: float, samples: int, most_values: int) -> dict[str, Any]:
    """A patient who goes into fibrillation. A model of another signal sees it as change."""
    front = model.content["front_end"]
    rate = rate if _LOWEST_ECG_RATE <= rate <= _HIGHEST_ECG_RATE else 250.0
    seconds = max(min(samples, most_values // len(model.signal.channels)) / rate, 4)
    values = synthetic_ecg(seconds=seconds, fibrillation_at=0.6 * seconds, rate=rate)
    counts = np.round(values / values.std() * self_test.COUNTS_PER_UNIT).clip(-32767, 32767)
    return {
        "counts": counts.astype("<i2").tobytes(),
        "offsets": front["offsets"],
        "scales": front["scales"],
    }
