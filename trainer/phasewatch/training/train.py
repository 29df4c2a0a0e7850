"""From a recording to a model."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, read
from phasewatch.recordings.recording import listed
from phasewatch.rhythm import add_fixed_alarms
from phasewatch.settings import build_settings
from phasewatch.training.baseline import Baseline, read_baseline, without_dummies
from phasewatch.training.blank_model import blank_content, standardise
from phasewatch.training.calibration import Sensitivity, calibrate
from phasewatch.training.detectors import Fit, fitter
from phasewatch.training.presets import Preset, Tuning, choose_preset, default_columns
from phasewatch.training.rehearsal import rehearse
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_edge.events import RHYTHM_CONDITIONS

# The earlier part of the baseline fits the detectors, and the rest sets their thresholds.
FITTING_SHARE = 0.6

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
    channels = listed(channels)
    recording = recording.select(channels)
    kind = choose_preset(preset, recording.channels, recording.rate)
    if not channels:
        recording = recording.select(default_columns(kind, recording.channels))
        recording = without_dummies(recording, baseline)
    options = _detector_settings(kind, detectors, settings or {})
    tuning = build_settings(Tuning, "changed", {**kind.settings, **(settings or {})})
    goal = Sensitivity.of(tuning, recording.rate, false_alarms_per_hour, run_length, thresholds)
    normal = read_baseline(recording, baseline, kind)
    content = blank_content(recording, kind)
    rate = content["front_end"]["rate"]
    frames = standardise(content, normal.values, tuning)
    split = int(FITTING_SHARE * len(frames))
    fits = _fit_detectors(content, frames[:split], options)
    if baseline is None:
        _log.info(
            "Chose the baseline %.10g:%.10g s; check that all was well then",
            normal.start,
            normal.end,
        )
    _log.info(
        "Fitted %s on %.4g s; setting thresholds on the rest", ", ".join(options), split / rate
    )
    outcome = calibrate(content, [fit.watches for fit in fits], normal.values, split, goal)
    content["training"]["detectors"] = [{"account": fit.account, **fit.notes} for fit in fits]
    content["training"]["baseline"] = [normal.start, normal.end]
    add_fixed_alarms(content, kind.name, normal.values)
    shortfall = [outcome.shortfall] if outcome.shortfall else []
    remarks = [*normal.remarks, *_events_within(content, normal)]
    remarks += rehearse(Model(content), normal.values, 2 * kind.shortest_baseline)
    content["training"]["account"] = [
        f"preset {kind.name}, baseline {normal.start:g} to {normal.end:g} s",
        outcome.account,
        *shortfall,
        *remarks,
    ]
    rate_was_asked = false_alarms_per_hour is not None or run_length is not None
    for remark in [*remarks, *(shortfall if rate_was_asked else [])]:
        _log.warning(remark)
    return Model(content)


def _events_within(content: dict[str, Any], normal: Baseline) -> list[str]:
    """A baseline that holds a rhythm alarm would teach that it is normal. Names the gravest."""
    if "rhythm" not in content:
        return []
    alarms = Monitor(Model(content | {"detectors": []})).push(normal.values)
    return [
        f"the baseline raises {alarm.condition} at {normal.start + alarm.seconds:.0f} s; "
        "if that is real, choose another --baseline"
        for condition in RHYTHM_CONDITIONS
        for alarm in alarms
        if alarm.condition == condition
    ][:1]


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
        if key.partition(".")[0] not in (*chosen, "changed"):
            raise InputError(
                f"the setting {key!r} belongs to no detector in use ({', '.join(chosen)}); "
                "write it as DETECTOR.NAME"
            )
    return chosen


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
