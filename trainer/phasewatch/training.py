"""From a recording to a model."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.baseline import Baseline, read_baseline
from phasewatch.calibration import Sensitivity, calibrate
from phasewatch.detectors import Fit, fitter
from phasewatch.presets import Preset, choose_preset, default_columns
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch.settings import build_settings
from phasewatch.tracing import trace
from phasewatch_edge import InputError, Model

# The earlier part of the baseline fits the detectors, and the rest sets their thresholds.
_FITTING_SHARE = 0.6

_log = logging.getLogger("phasewatch")


def train(
    recording: Recording | str | os.PathLike[str],
    *,
    preset: str | None = None,
    baseline: tuple[float, float | None] | None = None,
    channels: Sequence[str | int] = (),
    detectors: Sequence[str] | None = None,
    false_alarms_per_hour: float | None = None,
    run_length: float | None = None,
    thresholds: str = "calibrated",
    settings: Mapping[str, object] | None = None,
) -> Model:
    """Learn a recording's normal dynamics from `baseline`, its start and end in seconds.

    Sensitivity is `false_alarms_per_hour`, or `run_length`, the mean samples between false
    alarms. `settings` holds the detectors' options, under names such as "attractor.lags".
    """
    recording = recording if isinstance(recording, Recording) else read(recording)
    recording = recording.select(channels) if channels else recording
    kind = choose_preset(preset, recording.channels, recording.rate)
    if not channels:
        recording = recording.select(default_columns(kind, recording.channels))
    options = _detector_settings(kind, detectors, settings or {})
    goal = Sensitivity.of(kind, recording.rate, false_alarms_per_hour, run_length, thresholds)
    normal = read_baseline(recording, baseline, kind)
    content = _without_detectors(recording, normal, kind)
    rate = content["front_end"]["rate"]
    frames = _standardise(content, normal.values)
    split = int(_FITTING_SHARE * len(frames))
    fits = _fit_detectors(content, frames[:split], options)
    _log.info(
        "Fitted %s on %.4g s; setting thresholds on the rest", ", ".join(options), split / rate
    )
    calibration = calibrate(content, [fit.watches for fit in fits], normal.values, split, goal)
    content["training"]["detectors"] = [{"account": fit.account, **fit.notes} for fit in fits]
    content["training"]["calibration"] = calibration
    content["training"]["account"] = [
        f"preset {kind.name}, baseline {normal.start:g} to {normal.end:g} s",
        f"{calibration['thresholds']} thresholds, set on its last "
        f"{calibration['held_out_seconds']:.4g} s",
    ]
    return Model(content)


def _detector_settings(
    preset: Preset, detectors: Sequence[str] | None, settings: Mapping[str, object]
) -> dict[str, Any]:
    names = detectors.split(",") if isinstance(detectors, str) else detectors
    names = preset.detectors if names is None else [name.strip() for name in names]
    if not names:
        raise InputError("no detector is chosen; name at least one")
    options = {**preset.settings, **settings}
    chosen = {name: build_settings(fitter(name).Settings, name, options) for name in names}
    for key in settings:
        if key.partition(".")[0] not in chosen:
            raise InputError(
                f"the setting {key!r} belongs to no detector in use ({', '.join(chosen)}); "
                "write it as DETECTOR.NAME"
            )
    return chosen


def _without_detectors(recording: Recording, normal: Baseline, preset: Preset) -> dict[str, Any]:
    count = len(recording.channels)
    return {
        "signal": {
            "rate": float(recording.rate),
            "width": recording.width,
            "channels": [
                {"name": channel.name, "unit": channel.unit, "column": int(column)}
                for channel, column in zip(recording.channels, recording.columns, strict=True)
            ],
        },
        "front_end": {
            "rate": float(min(recording.rate, preset.highest_rate)),
            "highpass": preset.highpass,
            "lowpass": preset.lowpass,
            "notches": list(preset.notches),
            "offsets": [0.0] * count,
            "scales": [float(peak) for peak in np.nanmax(np.abs(normal.values), axis=0)],
        },
        "detectors": [],
        "decision": {"release": 1.0, "hold": 0},
        "training": {"preset": preset.name, "baseline": [normal.start, normal.end]},
    }


def _standardise(content: dict[str, Any], values: Reals) -> Reals:
    """Scale the front end to give mean 0 and deviation 1 on the baseline, and give its frames."""
    front = content["front_end"]
    frames = trace(Model(content), values).frames * front["scales"]
    if np.isfinite(frames).sum(axis=0).min() < 8:
        raise InputError("the baseline has too many gaps; choose another --baseline")
    front["offsets"] = np.nanmean(frames, axis=0).tolist()
    front["scales"] = np.nanstd(frames, axis=0).tolist()
    return trace(Model(content), values).frames


def _fit_detectors(content: dict[str, Any], frames: Reals, options: dict[str, Any]) -> list[Fit]:
    everything = list(range(frames.shape[1]))
    jobs = [
        (name, channels)
        for name in options
        for channels in ([everything] if fitter(name).JOINT else [[one] for one in everything])
    ]
    fits: list[Fit] = []
    with progress_bar("Fitting", len(jobs), unit="detector") as bar:
        for name, channels in jobs:
            fits.append(
                fitter(name).fit(frames[:, channels], content["front_end"]["rate"], options[name])
            )
            content["detectors"].append(
                {
                    "name": name,
                    "channels": channels,
                    "parameters": fits[-1].parameters,
                    "charts": [],
                }
            )
            bar.update()
    return fits
