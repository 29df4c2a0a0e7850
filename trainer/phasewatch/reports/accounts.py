"""Accounts of recordings and models, as data and as lines for people."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from phasewatch.recordings import Recording
from phasewatch.times import plain
from phasewatch_edge import Model
from phasewatch_edge.bedside.log.af_ring import Burden
from phasewatch_edge.durations import duration
from phasewatch_edge.engine import model_file
from phasewatch_edge.engine.fields import LARGEST
from phasewatch_edge.events import RHYTHM_CONDITIONS

Facts = dict[str, Any]
_MOST_DETECTOR_LINES = 12


def describe_recording(recording: Recording) -> Facts:
    count = len(recording.channels)
    lows, highs, missing = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, int)
    for block in recording.blocks():
        lows = np.fmin(lows, np.fmin.reduce(block))
        highs = np.fmax(highs, np.fmax.reduce(block))
        missing += np.isnan(block).sum(axis=0)
    return {
        "type": "recording",
        "rate": recording.rate,
        "samples": recording.samples,
        "hold": recording.hold,
        "start": recording.when(0) if recording.start else None,
        "end": recording.when(recording.samples - 1) if recording.start else None,
        "channels": [
            {
                "name": channel.name,
                "unit": channel.unit,
                "min": None if np.isnan(low) else float(low),
                "max": None if np.isnan(high) else float(high),
                "missing": int(absent),
            }
            for channel, low, high, absent in zip(
                recording.channels, lows, highs, missing, strict=True
            )
        ],
    }


def recording_lines(facts: Facts) -> Iterator[str]:
    seconds = facts["samples"] / facts["rate"]
    length = f"{plain(seconds)} s" if seconds < 3600 else duration(seconds)
    yield f"Recording of {facts['samples']} samples {pace(facts['rate'])} ({length})"
    if facts["start"]:
        yield f"  from {facts['start']} to {facts['end']}"
    if facts["hold"]:
        yield f"  each value is held for up to {duration(facts['hold'])}"
    for index, channel in enumerate(facts["channels"]):
        extent = "no values"
        if channel["min"] is not None:
            extent = f"{channel['min']:.6g} to {channel['max']:.6g} {channel['unit']}".strip()
        yield f"  {index}  {channel['name']}: {extent}, {channel['missing']} missing"


def held(limit: float) -> str:
    return f"holds each value until the next, and raises no_data after {duration(limit)} of silence"


def pace(rate: float) -> str:
    return f"at {rate:g} Hz" if rate >= 1 else f"every {plain(1 / rate)} s"


def burden_text(burden: Burden) -> str:
    """An episode never rounds to a share of 0."""
    episodes, seconds, watched_seconds = burden
    if not watched_seconds:
        return "Atrial fibrillation: not known, since the heart was never watched."
    watched = f"the {duration(watched_seconds)} watched"
    if not episodes:
        return f"Atrial fibrillation: none in {watched}."
    share = max(100 * seconds / watched_seconds, 0.1)
    count = f"{episodes} episode{'s' * (episodes > 1)}"
    return f"Atrial fibrillation: {count}, {duration(seconds)}, {share:.1f} % of {watched}."


def describe_model(model: Model) -> Facts:
    content = model.content
    rules = content["rhythm"]["decision"] if "rhythm" in content else None
    return {
        "type": "model",
        "bytes": len(model_file.encode(content)),
        "rate": model.signal.rate,
        "hold": model.signal.hold,
        "channels": [{"name": one.name, "unit": one.unit} for one in model.signal.channels],
        "front_end": content["front_end"],
        "detectors": [
            {key: entry[key] for key in ("name", "channels", "charts")}
            | {"limits": entry.get("limits", [])}
            for entry in content["detectors"]
        ],
        "rhythm_channel": content["rhythm"]["channel"] if "rhythm" in content else None,
        "heart_rate_limits": rules and [rules["lowest_rate"], rules["highest_rate"]],
        "af": model.signal.has_af,
        "quality": content.get("quality"),
        "training": content["training"],
    }


def model_lines(facts: Facts) -> Iterator[str]:
    names = [channel["name"] for channel in facts["channels"]]
    yield f"Model of {', '.join(names)} {pace(facts['rate'])}, {facts['bytes'] / 1024:.0f} KB"
    if facts["hold"]:
        yield f"  {held(facts['hold'])}"
    front = facts["front_end"]
    filters = [f"{kind} {front[kind]:g} Hz" for kind in ("highpass", "lowpass") if front[kind]]
    if facts["detectors"]:
        yield f"  front end: {', '.join([*filters, 'works ' + pace(front['rate'])])}"
    if facts["rhythm_channel"] is not None:
        low, high = facts["heart_rate_limits"]
        yield f"  {', '.join(RHYTHM_CONDITIONS)} and heart rate on {names[facts['rhythm_channel']]}"
        yield f"  bradycardia under {low:g} and tachycardia over {high:g} a minute, by default"
        if facts["af"]:
            yield "  af, atrial fibrillation, unless --no-af turns it off"
    seconds = facts["quality"]["stuck_seconds"] if facts["quality"] else []
    if seconds := [one for one in seconds if one < LARGEST]:
        span = " to ".join(dict.fromkeys(duration(pick(seconds)) for pick in (min, max)))
        yield f"  lead_off when a channel is stuck for {span}"
    accounts = _listed(facts["training"], "detectors")
    for index, entry in enumerate(facts["detectors"][:_MOST_DETECTOR_LINES]):
        where = names[entry["channels"][0]] if len(entry["channels"]) == 1 else "all channels"
        notes = accounts[index] if index < len(accounts) else None
        account = notes.get("account", "") if isinstance(notes, dict) else ""
        yield f"  {entry['name']} on {where}: {account}"
    if len(facts["detectors"]) > _MOST_DETECTOR_LINES:
        yield f"  and {len(facts['detectors']) - _MOST_DETECTOR_LINES} more detectors"
    for line in [*_listed(facts["training"], "account"), *_listed(facts["training"], "verdict")]:
        yield f"  {line}"


def _listed(training: Facts, name: str) -> list[Any]:
    """The loader leaves the account of training free in form, so nothing in it can be assumed."""
    found = training.get(name)
    return found if isinstance(found, list) else []
