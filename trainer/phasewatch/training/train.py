"""From a recording to a model."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording, as_recording
from phasewatch.recordings.recording import listed
from phasewatch.rhythm import add_fixed_alarms
from phasewatch.settings import build_settings
from phasewatch.times import Span, plain
from phasewatch.training import folds
from phasewatch.training.baseline import (
    Other,
    Piece,
    check_alive,
    read_baselines,
    sort_baselines,
    where,
    without_dummies,
)
from phasewatch.training.blank_model import blank_content, standardise
from phasewatch.training.calibration import Sensitivity, calibrate
from phasewatch.training.detectors import Fit, fitter
from phasewatch.training.held_out import HeldOut
from phasewatch.training.presets import Preset, Tuning, choose_preset, default_columns
from phasewatch.training.profile import fit_profile
from phasewatch.training.rehearsal import rehearse
from phasewatch.training.verdict import verdict
from phasewatch.training.wander import is_steady
from phasewatch_edge import InputError, Model, Monitor
from phasewatch_edge.durations import duration
from phasewatch_edge.events import RHYTHM_CONDITIONS
from phasewatch_edge.link.step_check import StepCheck

# Detectors of single channels see the least shift, and among many channels one always shifts a
# little. So they join the linear model only given this many steps times (channels² - 1).
_STEPS_FOR_SINGLES = 100

_log = logging.getLogger("phasewatch")


def train(
    recording: Recording | str | os.PathLike[str] | ArrayLike,
    *,
    rate: float | None = None,
    preset: str | None = None,
    baseline: Span | Sequence[Span | Other] | None = None,
    channels: Sequence[str | int] = (),
    detectors: Sequence[str] | None = None,
    false_alarms_per_hour: float | None = None,
    run_length: float | None = None,
    thresholds: str = "calibrated",
    settings: Mapping[str, object] | None = None,
) -> Model:
    """Learn a recording's normal dynamics from `baseline`, its start and end in seconds.

    They may also be dates. A list gives several baselines: spans, and other recordings whole.
    An array needs its `rate`; a DataFrame or a Raw of MNE may give its own.
    Sensitivity is `false_alarms_per_hour`, or `run_length`, the mean samples between false
    alarms. `settings` holds the detectors' options, under names such as "attractor.lags".
    """
    recording = as_recording(recording, rate)
    channels = listed(channels)
    recording = recording.select(channels)
    kind = choose_preset(preset, recording.channels, recording.rate)
    if not channels:
        recording = recording.select(default_columns(kind, recording.channels))
    ranges, others = sort_baselines(recording, baseline)
    options = _detector_settings(kind, detectors, settings or {})
    tuning = build_settings(Tuning, "changed", {**kind.settings, **(settings or {})})
    goal = Sensitivity.of(tuning, recording.rate, false_alarms_per_hour, run_length, thresholds)
    pieces, remarks = read_baselines(recording, ranges, others, kind)
    if not channels:
        recording, pieces = without_dummies(recording, pieces)
    check_alive(recording, pieces)
    baselines = [(piece.values, piece.rate) for piece in pieces]
    content = blank_content(recording, kind)
    frames = standardise(content, baselines, tuning)
    fits = _fit_detectors(content, frames, options, is_default=detectors is None)
    held = HeldOut(content, fits, frames)
    outcome = calibrate(content, [fit.watches for fit in fits], held, goal)
    if not ranges:
        _log.info(
            "Chose the baseline %s (check that all was well then)", where(pieces[0], recording)
        )
    steps = int(np.isfinite(frames).any(axis=1).sum())
    content["profile"] = fit_profile(content, pieces, steps, tuning)
    add_fixed_alarms(content, kind.name, baselines)
    remarks += _events_within(content, pieces)
    remarks += rehearse(Model(content), pieces[0].values, 2 * kind.shortest_baseline)
    if outcome.shortfall and (false_alarms_per_hour is not None or run_length is not None):
        remarks.append(outcome.shortfall)
    for remark in remarks:
        _log.warning(remark)
    notes = content["training"]
    notes["detectors"] = [{"account": fit.account, **fit.notes} for fit in fits]
    notes |= _extent(pieces, kind.name)
    notes["account"] += remarks
    notes["verdict"] = verdict(content, outcome, has_warnings=bool(remarks))
    model = Model(content)
    StepCheck(model.signal.channels, pieces[0].rate, model).take(pieces[0].values.ravel().data)
    return model


def _extent(pieces: Sequence[Piece], preset: str) -> dict[str, Any]:
    spans = [
        [piece.first / piece.rate, (piece.first + len(piece.values)) / piece.rate]
        for piece in pieces
        if piece.first is not None
    ]
    seconds = sum(piece.seconds for piece in pieces)
    parts = f" in {len(pieces)} parts" if len(pieces) > 1 else f", from {plain(spans[0][0])} s"
    account = f"preset {preset}, {duration(seconds)} of baseline{parts}"
    return {"baseline": spans[0], "baselines": spans, "seconds": seconds, "account": [account]}


def _events_within(content: dict[str, Any], pieces: Sequence[Piece]) -> list[str]:
    """A baseline that holds a rhythm alarm would teach that it is normal. Names the gravest."""
    if "rhythm" not in content:
        return []
    model, found = Model(content | {"detectors": []}), {}
    for number, piece in reversed(list(enumerate(pieces, 1))):
        for alarm in reversed(Monitor(model, rate=piece.rate).push(piece.values)):
            found[alarm.condition] = (
                f"{alarm.seconds:.0f} s into baseline {number}"
                if piece.first is None
                else f"at {piece.first / piece.rate + alarm.seconds:.0f} s"
            )
    return [
        f"the baseline raises {condition} {found[condition]}; "
        "if that is real, choose another --baseline"
        for condition in RHYTHM_CONDITIONS
        if condition in found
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


def _steady_channels(frames: Reals) -> list[int]:
    """A detector that stores a channel's states takes its wandering for a change."""
    if np.isfinite(frames).any(axis=1).sum() < _STEPS_FOR_SINGLES * (frames.shape[1] ** 2 - 1):
        return []
    return [place for place, channel in enumerate(folds.centred(frames).T) if is_steady(channel)]


def _fit_detectors(
    content: dict[str, Any], frames: Reals, options: dict[str, Any], *, is_default: bool
) -> list[Fit]:
    everything = list(range(frames.shape[1]))
    singles = _steady_channels(frames) if is_default and "linear" in options else everything
    jobs = [
        (name, channels)
        for name in options
        for channels in ([everything] if fitter(name).JOINT else [[one] for one in singles])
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
