"""Reads what a bed publishes. Anyone on the broker may have sent it, so each field is checked."""

import base64
import json
import math
from collections.abc import Callable
from typing import Any

from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record

_MOST_BYTES, _LONGEST_TRACE = 1 << 18, 4096
_MOST_ALARMS, _MOST_CHANNELS, _LONGEST_TEXT = 12, 4, 300


def read_payload(topic: str, payload: bytes) -> Record | None:
    """None if it cannot be read."""
    try:
        fields = json.loads(payload[:_MOST_BYTES])
        return _READERS[topic](fields) | {"run": _text(fields["run"])}
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        return None


def _state(fields: Any) -> Record:
    troubles = (
        f"{_text(name)}: {_text(text)}" for name, text in fields.get("troubles", {}).items()
    )
    return {
        "status": _text(fields["status"]),
        "alarms": [_alarm(one) for one in fields["alarms"][:_MOST_ALARMS]],
        "sound": fields["sound"] and _priority(fields["sound"]),
        "paused": bool(fields.get("paused")),
        "relearning": bool(fields.get("relearning")),
        "troubles": " · ".join(troubles)[:_LONGEST_TEXT],
    }


def _alarm(fields: Any) -> Record:
    words = ("condition", "time", "cause", "replaced_by", "advice")
    return {name: _text(fields[name]) for name in words if name in fields} | {
        "condition": _text(fields["condition"]),
        "id": int(fields["id"]),
        "priority": _priority(fields["priority"]),
        "active": bool(fields.get("active", True)),
        "acknowledged": bool(fields.get("acknowledged")),
        "channels": [_text(one) for one in fields.get("channels", [])[:_MOST_CHANNELS]],
    }


def _event(fields: Any) -> Record:
    is_raise = (fields["event"], fields.get("state")) == ("alarm", "raised")
    return {"raised": _alarm(fields) if is_raise else None}


def _heartbeat(fields: Any) -> Record:
    values, units = fields.get("values", {}), fields.get("units", {})
    # Beds of earlier releases do not name their first alarm.
    named = {"alarm": fields["alarm"] and _text(fields["alarm"])} if "alarm" in fields else {}
    return named | {
        "status": _text(fields["status"]),
        "heart_rate": _number(fields.get("heart_rate")),
        "severity": _number(fields.get("severity")),
        "values": {
            _text(name): (_number(value), _text(units.get(name, "")))
            for name, value in values.items()
        },
    }


def _trace(fields: Any) -> Record:
    columns = fields["columns"]
    if len(columns) > _LONGEST_TRACE or len(base64.b64decode(columns, validate=True)) % 8:
        raise ValueError
    scale = {name: _number(fields["scale"].get(name)) for name in ("span", "centre")}
    return {"columns": columns, "scale": scale | {"kind": _text(fields["scale"]["kind"])}}


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value[:_LONGEST_TEXT]


def _priority(value: str) -> str:
    return PRIORITIES[PRIORITIES.index(value)]


def _number(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


_READERS: dict[str, Callable[[Any], Record]] = {
    "state": _state,
    "event": _event,
    "heartbeat": _heartbeat,
    "trace": _trace,
}
