"""From a recording to a model."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasewatch.arrays import Reals
from phasewatch.recordings import Recording, as_recording
from phasewatch.recordings.recording import listed
from phasewatch.rhythm import add_fixed_alarms
from phasewatch.settings import build_settings
from phasewatch.times import Span, plain
from phasewatch.training import sensors
from phasewatch.training.baseline import (
    Other,
    Piece,
    columns,
    read_baselines,
    sort_baselines,
    watchable,
    where,
)
from phasewatch.training.blank_model import blank_content, is_constant, standardise
from phasewatch.training.calibration import Sensitivity, calibrate
from phasewatch.training.duty import is_on_off
from phasewatch.training.held_out import HeldOut
from phasewatch.training.presets import Tuning, choose_preset, default_columns
from phasewatch.training.profile import fit_profile
from phasewatch.training.sanity_check import sanity_check
from phasewatch.training.selection import DetectorSelection
from phasewatch.training.verdict import verdict
from phasewatch_edge import Model, Monitor
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.events import ARRHYTHMIAS
from phasewatch_edge.link.quality.resolution import ResolutionCheck

_log = logging.getLogger("phasewatch")


def train(
    recording: Recording | str | os.PathLike[str] | ArrayLike,
    *,
    rate: float | None = None,
    hold: float | None = None,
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
    `hold` is as for `read`, and the model keeps it.
    Sensitivity is `false_alarms_per_hour`, or `run_length`, the mean samples between false
    alarms. `settings` holds the detectors' options, under names such as "attractor.lags".
    """
    channels = listed(channels)
    recording = as_recording(recording, rate, hold=hold, choices=channels)
    settings = settings or {}
    names = detectors.split(",") if isinstance(detectors, str) else detectors
    names = None if names is None else [name.strip() for name in names]
    named = [*(names or ()), *(key.partition(".")[0] for key in settings)]
    ranges, others = sort_baselines(recording, baseline)
    seconds = (sum(stop - first for first, stop in ranges) or recording.samples) / recording.rate
    kind = choose_preset(preset, recording.channels, recording.rate, named, seconds)
    if not channels:
        recording = recording.select(default_columns(kind, recording.channels))
    selection = DetectorSelection.of(kind, names, settings)
    tuning = build_settings(Tuning, "changed", {**kind.settings, **settings})
    goal = Sensitivity.of(tuning, recording.rate, false_alarms_per_hour, run_length, thresholds)
    are_sensors = "range" in selection.options and not kind.highpass
    may_switch = bool(recording.hold) and are_sensors and selection.is_untouched and not goal.paper
    pieces, remarks = read_baselines(recording, ranges, others, kind, may_switch=may_switch)
    recording, pieces = watchable(
        recording, pieces, are_chosen=bool(channels), may_rest=are_sensors
    )
    content, wild = blank_content(recording, kind), dict[int, Reals]()
    on_off = [at for at, one in enumerate(columns(pieces)) if may_switch and is_on_off(one)]
    if are_sensors:
        content["front_end"]["counters"] = counters = sensors.find_counters(pieces)
        pieces, wild = sensors.without_wild(pieces, counters + on_off)
    baselines = [(piece.values, piece.rate) for piece in pieces]
    frames = standardise(content, baselines, tuning, on_off)
    if all(map(is_constant, frames.T)) and not content["front_end"].get("counters"):
        remarks.append("the baseline is flat; if nothing was connected, choose another --baseline")
    fits = selection.fit(content, frames, on_off)
    outcome = calibrate(content, fits, HeldOut(content, fits, frames), goal)
    if not ranges:
        chosen = ", ".join(where(piece, recording) for piece in pieces if piece.first is not None)
        _log.info("Chose the baseline %s (check that all was well then)", chosen)
    steps = int(np.isfinite(frames).any(axis=1).sum())
    content["profile"] = fit_profile(content, pieces, steps, tuning)
    add_fixed_alarms(content, kind.name, baselines)
    if are_sensors:
        sensors.allow_rests(content, pieces)
        sensors.allow_glitches(content, wild)
        run = goal.seconds_between * content["front_end"]["rate"]
        sensors.allow_bursts(content, frames, wild, tuning.tolerance, max(run, 1.0), on_off)
    if recording.hold:  # A held value is not stuck, and its silence is `no_data`.
        content["quality"] = {"stuck_seconds": [LARGEST] * len(recording.channels)}
    remarks += _events_within(content, pieces)
    remarks += sanity_check(Model(content), pieces[0].values, 2 * kind.shortest_baseline)
    if outcome.shortfall and (false_alarms_per_hour is not None or run_length is not None):
        remarks.append(outcome.shortfall)
    for remark in remarks:
        _log.warning(remark)
    notes = content["training"]
    notes["detectors"] = [{"account": fit.account, **fit.notes} for fit in fits]
    notes |= _extent(pieces, kind.name)
    notes["account"] += remarks
    notes["verdict"] = verdict(content, outcome, frames, wild, has_warnings=bool(remarks))
    model = Model(content)
    ResolutionCheck(model.signal.channels, pieces[0].rate, model).take(
        pieces[0].values.ravel().data
    )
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
        + ", or for someone who is always in it, keep this one and run with --no-af"
        * (condition == "af")
        for condition in ARRHYTHMIAS
        if condition in found
    ][:1]
