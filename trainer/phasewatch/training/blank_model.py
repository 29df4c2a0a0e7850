"""A model with a front end and no detectors yet, and the frames that it gives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.recordings import Recording
from phasewatch.scanning.tracing import trace
from phasewatch.training import folds
from phasewatch.training.drift import fit_drift
from phasewatch.training.presets import Preset, Tuning
from phasewatch_edge import InputError, Model

# A constant channel is measured in this share of its value.
_CONSTANT_SCALE = 1e-3


def blank_content(recording: Recording, preset: Preset) -> dict[str, Any]:
    count = len(recording.channels)
    return {
        "signal": {
            "rate": float(recording.rate),
            "width": recording.width,
            "channels": [
                {"name": channel.name, "unit": channel.unit, "column": int(column)}
                for channel, column in zip(recording.channels, recording.columns, strict=True)
            ],
        }
        | ({"hold": float(recording.hold)} if recording.hold else {}),
        "front_end": {
            "rate": float(min(recording.rate, preset.highest_rate)),
            "highpass": preset.highpass,
            "lowpass": preset.lowpass,
            "notches": list(preset.notches),
            "offsets": [0.0] * count,
            "scales": [1.0] * count,
        },
        "detectors": [],
        "decision": {"release": 1.0, "hold": 0},
        "training": {"preset": preset.name},
    }


def unscaled_frames(content: dict[str, Any], values: Reals, rate: float) -> Reals:
    """The filtered signal at the working rate, in its own units."""
    # Dividing by the peak keeps the kernel from clipping what is only a large unit.
    peaks = np.fmax(np.fmax.reduce(np.abs(values)), 1e-30)
    front = content["front_end"] | {"offsets": [0.0] * len(peaks), "scales": peaks.tolist()}
    return np.asarray(trace(Model(content | {"front_end": front}), values, rate).frames * peaks)


def is_constant(frames: Reals) -> bool:
    """Of one channel after `standardise`, which gives any other a deviation near 1."""
    return bool(np.nanstd(frames) < 0.05)


def standardise(
    content: dict[str, Any],
    baselines: Sequence[tuple[Reals, float]],
    tuning: Tuning,
    on_off: Sequence[int] = (),
) -> Reals:
    """Scale the front end to give mean 0 and deviation 1 on the baselines, and join their frames.

    Each baseline comes with its rate. In the channels `on_off`, a mean that drifts is no offset.
    """
    frames = folds.joined([unscaled_frames(content, *one) for one in baselines])
    if np.isfinite(frames).sum(axis=0).min() < 8:
        raise InputError("the baseline has too many gaps; choose another --baseline")
    offsets, scales = np.nanmean(frames, axis=0), np.nanstd(frames, axis=0)
    # A counter's rise carries the rounding of its far larger reading.
    noise = np.full(len(scales), 1e-12)
    noise[content["front_end"].get("counters", [])] = 1e-5
    is_flat = scales <= np.maximum(noise * np.abs(offsets), 1e-24)
    scales[is_flat] = _CONSTANT_SCALE * np.where(offsets, np.abs(offsets), 1.0)[is_flat]
    content["front_end"] |= {"offsets": offsets.tolist(), "scales": scales.clip(1e-24).tolist()}
    scaled = (frames - offsets) / scales
    content["drift"] = [
        fit_drift(
            one, content["front_end"]["rate"], replace(tuning, drift=0) if at in on_off else tuning
        )
        for at, one in enumerate(scaled.T)
    ]
    model = Model(content)
    return folds.joined([trace(model, *one).frames for one in baselines])
