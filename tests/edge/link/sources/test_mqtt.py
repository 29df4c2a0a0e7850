"""A real Mosquitto, from a sensor's message to the alarm."""

import contextlib
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

import phasewatch
from phasewatch_edge import InputError, Model
from phasewatch_edge.link.sources import source_for
from phasewatch_edge.link.wire.messages import Report
from phasewatch_edge.link.wire.reports import ReportDecoder
from phasewatch_sim.examples import plug
from tests.plugs import write_history
from tests.processes import PHASEWATCH, running, wait_until
from tests.streams import decode, of_type, table, wire
from tests.watching import PUMP_RATE, pump, pump_model, watch


@pytest.fixture(autouse=True)
def anonymous(monkeypatch):
    monkeypatch.delenv("PHASEWATCH_MQTT_USER", raising=False)
    monkeypatch.delenv("PHASEWATCH_MQTT_PASSWORD", raising=False)


@pytest.fixture
def publish(broker):
    """As a sensor does, which finds the broker again by itself."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.reconnect_delay_set(0.1, 0.1)
    client.connect_async("127.0.0.1", broker.ward_port)
    client.loop_start()

    def publish(topic, payload, retain=False):
        wait_until(client.is_connected, 20)
        client.publish(topic, payload, retain=retain, qos=1).wait_for_publish(20)

    yield publish
    client.disconnect()
    client.loop_stop()


@contextlib.contextmanager
def subscribed(url, **options):
    source = source_for(url, **options)
    source.open()
    with contextlib.closing(source):
        yield source


def drained(source):
    return b"".join(iter(source.read, b""))


def test_two_topics_raise_an_alarm_across_the_death_of_the_broker(broker, publish, tmp_path):
    rows = iter(pump(9000, seed=1))

    def send(less=0.0):
        for flow, pressure in (next(rows) for _ in range(3)):
            publish("plant/pump/Pressure", pressure)
            publish("plant/pump/Flow", flow - less)

    with watch(tmp_path, pump_model(), f"{broker.url}/plant/#", "--rate", PUMP_RATE) as monitor:
        monitor.until("no_data", "raised")
        wait_until(lambda: "cannot reach" in monitor.said)  # The attempt may outlast the alarm.
        broker.start()
        monitor.until("no_data", "cleared", send)
        broker.stop(signal.SIGKILL)
        monitor.until("no_data", "raised")
        assert "lost the broker" in monitor.said
        broker.start()
        monitor.until("no_data", "cleared", send)
        assert "changed" not in [event["condition"] for event in monitor.events]
        assert monitor.until("changed", "raised", lambda: send(10))["channels"] == ["Flow"]


def test_a_plug_that_reports_on_change_is_held_up_to_the_model_s_limit(broker, publish, tmp_path):
    content = pump_model().content
    model = Model(content | {"signal": content["signal"] | {"hold": 5.0}})
    message = json.dumps({"Time": "1970-01-01T00:00:00", "PUMP": {"Flow": 30, "Pressure": 2}})
    broker.start()
    with watch(tmp_path, model, f"{broker.url}/tele/pump/SENSOR") as monitor:
        wait_until(lambda: publish("tele/pump/SENSOR", message) or "is read from" in monitor.said)
        last_at = time.monotonic()
        monitor.until("no_data", "raised")
        assert time.monotonic() - last_at > 7.5
        assert "nothing has been reported of 'PUMP.Flow', 'PUMP.Pressure' for 5 s" in monitor.said


def test_a_model_of_a_plug_s_history_alarms_on_its_topic(broker, publish, tmp_path):
    times, watts, _ = plug(0)
    model = phasewatch.train(write_history(tmp_path / "history.csv", times / 40, watts))

    def report(watts):
        energy = {"Total": 3.1, "ApparentPower": 99, "Power": watts, "Voltage": 231}
        publish("tele/fridge/SENSOR", json.dumps(TASMOTA | {"ENERGY": energy}))

    with watch(tmp_path, model, f"{broker.url}/tele/fridge/SENSOR") as monitor:
        monitor.until("no_data", "raised")
        broker.start()
        monitor.until("no_data", "cleared", lambda: report(86))
        report(150)
        assert monitor.until("changed", "raised")["how"] == ["level up"]
        assert "is read from 'ENERGY.Power'" in monitor.said


def test_a_retained_message_is_no_sample_but_a_fresh_one_that_is_kept_is(broker, publish):
    broker.start()
    publish("plug", "1", retain=True)
    with subscribed(f"{broker.url}/plug") as source:
        assert drained(source) == b""
        assert "retained" in source.hint
        publish("plug", "2", retain=True)
        assert drained(source) == b"2\n"


TASMOTA = {"Time": "2024-03-20T08:00:00", "ENERGY": {"TotalStartTime": "2023-01-01", "Power": 61}}
ZIGBEE = {"linkquality": 87, "power": 61, "state": "ON", "update": {"state": "idle"}}
SHELLY = {"id": 0, "source": "timer", "output": True, "apower": 61}
SHELLY_EVENT = {"src": "p", "method": "NotifyStatus", "params": {"ts": 1.7e9, "switch:0": SHELLY}}


@pytest.mark.parametrize(
    ("wanted", "topic", "payload", "name"),
    [
        ("tele/p/SENSOR", "tele/p/SENSOR", json.dumps(TASMOTA), "ENERGY.Power"),
        ("tele/+/SENSOR", "tele/p/SENSOR", json.dumps(TASMOTA, indent=1), "p/SENSOR/ENERGY.Power"),
        ("zigbee2mqtt/+", "zigbee2mqtt/Big plug", json.dumps(ZIGBEE), "Big plug/power"),
        ("p/sensor/%2B/state", "p/sensor/power/state", "61.0", "power"),
        ("shellies/p/#", "shellies/p/relay/0/power", "61.00", "relay/0/power"),
        ("p/status/switch:0", "p/status/switch:0", json.dumps(SHELLY), "apower"),
        ("p/events/rpc", "p/events/rpc", json.dumps(SHELLY_EVENT), "params.switch:0.apower"),
        ("p/#", "p", "61", "p"),
    ],
)
def test_the_messages_of_common_firmware_need_no_bridge(
    wanted, topic, payload, name, broker, publish
):
    broker.start()
    with subscribed(f"{broker.url}/{wanted}") as source:
        publish(topic, payload)
        (report,) = of_type(ReportDecoder().feed(drained(source)), Report)
    assert next((one.name, value) for one, value in report.values.items()) == (name, 61)


def test_frames_may_come_in_pieces(broker, publish):
    broker.start()
    data = wire(np.arange(50.0))
    with subscribed(f"{broker.url}/board") as source:
        for at in range(0, len(data), 40):
            publish("board", data[at : at + 40])
        assert table(decode(drained(source))).ravel().tolist() == list(range(50))


def test_record_takes_tls_and_credentials_and_leaves_out_what_is_no_signal(
    broker, publish, program, tmp_path, monkeypatch
):
    key, certificate, users = (tmp_path / name for name in ("key", "certificate", "users"))
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *make.split(), *files], check=True)
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", users, "me", "word"], check=True)
    broker.start(f"password_file {users}", f"certfile {certificate}", f"keyfile {key}")
    url = f"mqtts://127.0.0.1:{broker.port}/plug"
    with pytest.raises(InputError, match="not trusted"):
        source_for(url).open()
    with pytest.raises(InputError, match="refuses the connection"):
        source_for(url, ca_file=str(certificate)).open()
    monkeypatch.setenv("PHASEWATCH_MQTT_USER", "me")
    monkeypatch.setenv("PHASEWATCH_MQTT_PASSWORD", "word")
    options = ["--mqtt-ca", certificate, "--rate", 50, "--seconds", 0.2, "-o", tmp_path / "x.csv"]
    with running(*PHASEWATCH, "record", url, *options, stderr=subprocess.PIPE) as recorder:
        wait_until(lambda: publish("plug", json.dumps(ZIGBEE)) or recorder.poll() is not None)
        assert b"'linkquality'" in recorder.stderr.read()
    recording = phasewatch.read(tmp_path / "x.csv")
    assert (recording.channels[0].name, recording.values.tolist()) == ("power", [[61]] * 10)


@pytest.mark.parametrize(
    "rest", ["h", "h/", "h/a#", "h/#/a", "h/a+", "h/a%00", "/a", "h:0/a", "me:secret@h/a"]
)
def test_a_bad_address_or_topic_is_refused(rest):
    with pytest.raises(InputError) as refusal:
        source_for(f"mqtt://{rest}")
    assert "secret" not in str(refusal.value)


def test_without_paho_the_error_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "phasewatch_edge.external.mqtt_session", raising=False)
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(InputError, match="bundle --mqtt"):
        source_for("mqtt://127.0.0.1/a").check()


def test_a_certificate_with_no_tls_to_use_it_is_refused(command):
    status, _, errors = command("run", "ecg", "mqtt://127.0.0.1/a", "--mqtt-ca", __file__)
    assert (status, "without TLS" in errors) == (2, True)
