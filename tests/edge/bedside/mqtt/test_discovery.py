"""Discovery messages, held to the schema in Home Assistant's manual of MQTT sensors."""

import json
import re

import numpy as np
import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

import phasewatch
from phasewatch_edge import Alarm, load_model
from phasewatch_edge.channels import Channel
from phasewatch_edge.link.messages import Finding
from phasewatch_edge.link.wire.messages import Gap, Layout
from tests import signals
from tests.bedside import attach
from tests.broker import subscribed
from tests.edge.link.rig import Rig
from tests.processes import wait_until
from tests.web import unpacked

NAME, PUMP = "{{ 7 * 7 }} é", (Channel("flow {{ x }}", "l/min"), Channel("items", ""))
TOPIC = r"homeassistant/(sensor|binary_sensor)/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config"
SHARED = {
    "name": str,
    "unique_id": str,
    "state_topic": str,
    "availability_topic": str,
    "value_template": str,
    "expire_after": int,
    "device_class": str,
    "device": dict,
}
NUMBER = {"state_class": str, "unit_of_measurement": str, "suggested_display_precision": int}
SCHEMA = {"sensor": SHARED | NUMBER, "binary_sensor": SHARED}


@pytest.fixture(scope="module")
def pump():
    values = np.random.default_rng(1).normal([30, 2], 0.1, (2000, 2))
    return phasewatch.train(signals.as_recording(values, 1, PUMP)), values


@pytest.fixture
def heard(broker):
    broker.start()
    with subscribed(broker, "#") as messages:
        yield messages


def latest(heard, pattern):
    return {one.topic: one.payload for one in list(heard) if re.fullmatch(pattern, one.topic)}


def entities(heard):
    """Each entity's state, as Home Assistant would make it of the last heartbeat."""
    found, ids = {}, []
    for topic, payload in latest(heard, "homeassistant/.*").items():
        if not payload:
            continue
        fields, schema = json.loads(payload), SCHEMA[re.fullmatch(TOPIC, topic)[1]]
        assert all(isinstance(value, schema[name]) for name, value in fields.items())
        assert fields["device"].keys() <= {"identifiers", "name", "model"}
        assert fields.get("state_class", "measurement") == "measurement"
        assert fields.get("device_class", "problem") == "problem"
        sent = latest(heard, "phasewatch/.*")
        assert sent[fields["availability_topic"]] == b"online"
        template = ImmutableSandboxedEnvironment(undefined=StrictUndefined).from_string(
            fields["value_template"]
        )
        beat = json.loads(sent.get(fields["state_topic"], "null"))
        found[fields["name"]] = beat and template.render(value_json=beat)
        ids.append(fields["unique_id"])
    assert len(set(ids)) == len(ids)
    return found


def highest_traced(heard):
    traces = [json.loads(one)["columns"] for one in latest(heard, ".*/trace").values()]
    return unpacked(traces[0]).max() if traces else 0


def shows(bed, heard, wanted):
    def is_so():
        bed.now += 0.2
        bed.turn()
        return wanted.items() <= entities(heard).items()

    wait_until(is_so, 20)
    return entities(heard)


def test_a_heart_is_found_and_is_no_problem_only_while_it_is_watched(broker, heard):
    bed = Rig(model=load_model("ecg"))
    attach(bed, "--mqtt", broker.url, "--bed", NAME, "--mqtt-trace")
    shows(bed, heard, {"State": "starting", "Problem": "ON", "Heart rate": "None"})
    assert wait_until(lambda: entities(heard).get("Atrial fibrillation")) == "None"
    bed.send(signals.SIGNAL[:4500])
    found = shows(bed, heard, {"State": "watching", "Problem": "OFF"})
    assert (float(found["Heart rate"]), len(found)) == (pytest.approx(72, abs=6), 4)
    wait_until(lambda: bed.turn() or 0.9 < highest_traced(heard) < 1.3, 20)
    assert found["Atrial fibrillation"] == "OFF"
    bed.take(Finding("carried", Alarm("raised", "af", 0, 0.0)))
    shows(bed, heard, {"State": "af", "Problem": "OFF", "Atrial fibrillation": "ON"})
    bed.send(signals.SIGNAL[4500:])
    shows(bed, heard, {"State": "vf", "Problem": "ON", "Heart rate": "None"})
    bed.set_model(signals.ecg_model())
    wait_until(lambda: bed.turn() or "Severity" in entities(heard))
    bed.set_model(load_model("ecg"))
    wait_until(lambda: bed.turn() or "Severity" not in entities(heard))
    bed.close()


def test_a_machine_gives_its_values_and_none_once_it_is_blind(broker, heard, pump):
    model, values = pump
    bed = Rig(Layout(PUMP, 1.0), model)
    attach(bed, "--mqtt", broker.url, "--bed", NAME)
    bed.send(values[:300])
    wanted = {one.name: str(value) for one, value in zip(PUMP, values[299].tolist(), strict=True)}
    assert 0 <= float(shows(bed, heard, wanted | {"Problem": "OFF"})["Severity"]) < 1
    bed.send(Gap(100))
    shows(bed, heard, {"State": "no_data", "items": "None", "Severity": "None"})
    assert not latest(heard, ".*/trace")
    bed.close()


@pytest.mark.parametrize("is_forbidden", [False, True])
def test_without_discovery_the_feed_goes_on(broker, tmp_path, is_forbidden):
    (tmp_path / "acl").write_text("topic readwrite phasewatch/#\n")
    broker.start("allow_anonymous true", *[f"acl_file {tmp_path}/acl"] * is_forbidden)
    with subscribed(broker, "#") as heard:
        bed = Rig(model=load_model("ecg"))
        attach(bed, "--mqtt", broker.url, *["--no-discovery"] * (not is_forbidden))
        wait_until(lambda: bed.turn() or latest(heard, ".*/heartbeat"))
        bed.send(signals.SIGNAL)
        wait_until(
            lambda: bed.turn() or b'"vf"' in b"".join(latest(heard, ".*/heartbeat").values())
        )
        assert (entities(heard), bed.state()["troubles"]) == ({}, {})
        bed.close()
