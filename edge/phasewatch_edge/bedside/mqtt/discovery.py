"""The messages by which Home Assistant finds a bed."""

import re
import zlib

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.mqtt.payloads import sensors_of

_EXPIRY_SECONDS = 10


def configurations(bed: Bed, name: str) -> dict[str, Record]:
    """By topic. Each entity reads the heartbeat, and so is unavailable once that stops."""
    node, prefix = f"phasewatch_{_slug(name)}", f"phasewatch/{name}"
    shared = {
        "state_topic": f"{prefix}/heartbeat",
        "availability_topic": f"{prefix}/status",
        "expire_after": _EXPIRY_SECONDS,
        "device": {"identifiers": [node], "name": name, "model": "phasewatch"},
    }
    return {
        f"homeassistant/{component}/{node}/{key}/config": own
        | shared
        | {"unique_id": f"{node}_{key}"}
        for (component, key), own in _entities(bed).items()
    }


def _entities(bed: Bed) -> dict[tuple[str, str], Record]:
    """No template holds a user's text, which Home Assistant would run."""
    # `af` may last for days. Were it a problem, an arrest would not change that sensor.
    is_fine = "value_json.status == 'watching' and value_json.alarm in (none, 'af')"
    entities = {
        ("sensor", "state"): _entity("State", "value_json.alarm or value_json.status"),
        ("binary_sensor", "problem"): _entity("Problem", f"'OFF' if {is_fine} else 'ON'")
        | {"device_class": "problem"},
    }
    if bed.runner.heart_rate_limits:
        entities["sensor", "heart_rate"] = _number("Heart rate", "value_json.heart_rate", "bpm", 0)
    if bed.runner.watches_af:
        state = "{true: 'ON', false: 'OFF'}.get(value_json.af)"
        entities["binary_sensor", "af"] = _entity("Atrial fibrillation", state)
    if bed.runner.pipeline.change.units:
        entities["sensor", "severity"] = _number("Severity", "value_json.severity", "", 2)
    for place, channel in enumerate(sensors_of(bed).values()):
        value = f"(value_json['values'].values() | list)[{place}]"
        entities["sensor", f"value_{_slug(channel.name)}"] = _number(
            channel.name, value, channel.unit, 3
        )
    return entities


def _entity(name: str, expression: str) -> Record:
    return {"name": name, "value_template": f"{{{{ {expression} }}}}"}


def _number(name: str, expression: str, unit: str, digits: int) -> Record:
    fields = {"state_class": "measurement", "suggested_display_precision": digits}
    return _entity(name, expression) | fields | ({"unit_of_measurement": unit} if unit else {})


def _slug(name: str) -> str:
    """An id takes few characters. The checksum keeps names apart that differ in others."""
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', name)[:32]}_{zlib.crc32(name.encode()):08x}"
