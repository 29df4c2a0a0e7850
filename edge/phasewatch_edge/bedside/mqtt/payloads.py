"""What the ward feed says of a bed, from one look at its state."""

import math

from phasewatch_edge.bedside.alarms.table import Record, is_in_af, is_unwatched
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.web.traces import finite, packed, read_channels, thin
from phasewatch_edge.channels import Channel

_MOST_VALUES = 32
_TRACE_SECONDS, _TRACE_COLUMNS, _MOST_TRACE_SAMPLES = 4, 160, 8192


def state_of(now: Record, subject: str) -> Record:
    relearning = now["relearning"] or {}
    return {
        "status": now["status"],
        "alarms": now["alarms"],
        "sound": now["sound"],
        "paused": now["pause_seconds"] > 0,
        "relearning": _is_relearning(now),
        "learned": relearning.get("learned", 0),
        "subject": subject,
    }


def sensors_of(bed: Bed) -> dict[int, Channel]:
    """By place. One sample of a wave, such as an ECG or a vibration, says nothing."""
    model = bed.runner.model
    if model.signal.has_rhythm or model.content["front_end"]["highpass"]:
        return {}
    places = {one.name: place for place, one in enumerate(bed.channels[:_MOST_VALUES])}
    return {place: one for place, one in enumerate(bed.channels) if places.get(one.name) == place}


def heartbeat_of(now: Record, bed: Bed) -> Record:
    is_blind = is_unwatched(now["alarms"])
    is_judging = now["status"] == "watching" and not _is_relearning(now)
    latest, sensors = dict(enumerate([] if is_blind else bed.recent.latest())), sensors_of(bed)
    return {
        "status": now["status"],
        "alarm": now["alarms"][0]["condition"] if now["alarms"] else None,
        "samples": now["samples"],
        "heart_rate": None if is_blind else now["heart_rate"],
        "heart_rate_source": None if is_blind else now["heart_rate_source"],
        "af": is_in_af(now) if now["watches_af"] else None,
        "severity": finite(now["scores"].get("changed")) if is_judging else None,
        "values": {one.name: finite(latest.get(place)) for place, one in sensors.items()},
        "units": {one.name: one.unit for one in sensors.values()},
    }


def trace_of(bed: Bed, scales: list[Record]) -> Record:
    """The last seconds of the first channel that is not dead."""
    recent = bed.recent
    place = next((at for at, one in enumerate(scales) if not one.get("dead")), 0)
    place = min(place, len(recent.channels) - 1)  # The loop may be changing the channels.
    wanted = max(round(_TRACE_SECONDS * recent.rate), _TRACE_COLUMNS)
    length = min(wanted, recent.before + recent.after, _MOST_TRACE_SAMPLES)
    step = math.ceil(length / _TRACE_COLUMNS)
    stop = recent.end if step == 1 else recent.end // step * step  # Columns keep their samples.
    (values,) = read_channels(recent, [place], stop - length, stop)
    return {
        "channel": recent.channels[place].name,
        "seconds": length / recent.rate,
        "columns": packed(thin(values, step)),
        "scale": scales[place],
    }


def _is_relearning(now: Record) -> bool:
    return bool((now["relearning"] or {}).get("seconds_left"))
