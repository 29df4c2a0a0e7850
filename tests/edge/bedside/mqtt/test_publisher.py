import contextlib
import itertools
import json
import os
import random
import signal
import socket
import subprocess
import sys
import threading
from array import array

import pytest

from phasewatch.bundling import write_bundle
from phasewatch_edge import Alarm
from phasewatch_edge.bedside.mqtt import publisher
from phasewatch_edge.bedside.mqtt.backlog import Backlog
from phasewatch_edge.bedside.mqtt.settings import read_settings
from phasewatch_edge.external import mqtt_session
from tests import signals
from tests.bedside import new_bed, watching
from tests.broker import free_port, subscribed
from tests.processes import PHASEWATCH, as_text, events_in, running, wait_until

STOCK_PYTHON = [sys.executable, "-S", "-E"]


class Ward:
    """A subscriber whose session the broker keeps."""

    def __init__(self, messages):
        self.messages = messages

    def on(self, topic):
        found = [one for one in self.messages if one.topic == f"phasewatch/bed 1/{topic}"]
        return [(bytes.decode if topic == "status" else json.loads)(one.payload) for one in found]

    def ids(self):
        """In order of first arrival, since QoS 1 may repeat a message."""
        return list(dict.fromkeys(record["id"] for record in self.on("event")))


@pytest.fixture(autouse=True)
def quick_and_anonymous(monkeypatch):
    monkeypatch.setattr(publisher, "_RETRY_SECONDS", 0.05)
    monkeypatch.delenv("PHASEWATCH_MQTT_USER", raising=False)
    monkeypatch.delenv("PHASEWATCH_MQTT_PASSWORD", raising=False)


@pytest.fixture
def subscribe(broker):
    names = (f"ward-{number}" for number in itertools.count())
    with contextlib.ExitStack() as stack:
        yield lambda: Ward(stack.enter_context(subscribed(broker, "phasewatch/#", next(names))))


@pytest.fixture
def bed():
    with contextlib.ExitStack() as stack:

        def bed(url, ca_file=None):
            bed = new_bed(signals.ecg_model())
            bed.outputs.append(publisher.Publisher(bed, read_settings(url, "bed 1", ca_file)))
            stack.callback(bed.close)
            return bed

        yield bed


def alarms(bed, count, condition="vf"):
    for sample in range(count):
        bed.take_event(Alarm(("raised", "cleared")[sample % 2], condition, sample, sample / 250))


def await_trouble(bed, words):
    wait_until(lambda: bed.turn() or words in bed.state()["troubles"].get("ward feed", ""), 20)


def test_alarms_raised_during_a_broker_restart_arrive_afterwards_in_order(broker, subscribe, bed):
    broker.start()
    ward, bed = subscribe(), bed(broker.url)
    alarms(bed, 2)
    wait_until(lambda: ward.ids() == [1, 2])
    broker.stop()
    alarms(bed, 40)
    bed.alarms.acknowledge()
    await_trouble(bed, "cannot reach")
    broker.start()
    wait_until(lambda: 43 in ward.ids() and not bed.state()["troubles"])
    assert ward.ids() == list(range(1, 44))
    assert (ward.on("event")[-1]["event"], ward.on("status")[-1]) == ("acknowledged", "online")
    assert {one.qos for one in ward.messages if one.topic.endswith("/event")} == {1}


def test_what_was_in_flight_when_a_hanging_broker_died_is_sent_again(
    broker, subscribe, bed, monkeypatch
):
    broker.start()
    ward = subscribe()
    broker.stop()  # Saves the ward's session.
    broker.start()
    bed = bed(broker.url)
    wait_until(lambda: ward.on("status"))
    monkeypatch.setattr(mqtt_session, "ANSWER_SECONDS", 0.5)
    broker.process.send_signal(signal.SIGSTOP)
    alarms(bed, 5)
    await_trouble(bed, "does not answer")
    broker.stop(signal.SIGKILL)
    broker.start()
    wait_until(lambda: 5 in ward.ids())
    assert ward.ids() == [1, 2, 3, 4, 5]


def test_a_queue_that_fills_before_the_first_connection_keeps_high_alarms_and_says_so(
    broker, subscribe, bed, monkeypatch
):
    broker.start()
    ward = subscribe()
    broker.stop()
    monkeypatch.setattr(publisher, "MOST_WAITING", 4)
    bed = bed(broker.url)
    alarms(bed, 2)
    alarms(bed, 6, "changed")
    assert "dropped" in bed.state()["troubles"]["ward queue"]
    broker.start()
    wait_until(lambda: 8 in ward.ids() and not bed.state()["troubles"])
    assert (ward.ids(), ward.on("state")[-1]["dropped"]) == ([1, 2, 7, 8], 4)


def test_the_backlog_drops_the_oldest_and_high_alarms_last():
    rng, backlog, expected = random.Random(0), Backlog(6), []
    for number in range(500):
        record = {"id": number, "priority": rng.choice(["high", "high", "medium", "low"])}
        in_flight = backlog.first()
        expected.append(record)
        assert backlog.add(record) == (len(expected) <= 6)
        if len(expected) > 6:
            expected.remove(min(expected, key=lambda one: (one["priority"] == "high", one["id"])))
        if in_flight and rng.random() < 0.6:
            backlog.confirm(in_flight)
            expected = [one for one in expected if one != in_flight]
        assert (backlog.first(), len(backlog)) == (expected[0], len(expected))
    assert backlog.dropped > 100


def test_a_late_subscriber_learns_of_a_latched_alarm_and_of_troubles(broker, subscribe, bed):
    broker.start()
    early, bed = subscribe(), bed(broker.url)
    alarms(bed, 2)
    bed.trouble("alarm log", "cannot write")
    wait_until(lambda: any(state["troubles"] for state in early.on("state")) and early.on("status"))
    late = subscribe()
    wait_until(lambda: late.on("state") and late.on("status"))
    state = late.on("state")[0]
    assert [(one["condition"], one["active"]) for one in state["alarms"]] == [("vf", False)]
    assert (state["sound"], state["troubles"]) == ("high", {"alarm log": "cannot write"})
    assert late.on("status") == ["online"]


def test_the_heartbeat_gives_the_severity_once_there_is_one(broker, subscribe, bed, monkeypatch):
    monkeypatch.setattr(publisher, "HEARTBEAT_SECONDS", 0.3)
    broker.start()
    ward, bed = subscribe(), bed(broker.url)
    assert wait_until(lambda: bed.turn() or ward.on("heartbeat"))[0]["severity"] is None
    bed.runner.push(array("d", signals.other_lead(signals.ecg(30, onset=None))))
    assert wait_until(lambda: bed.turn() or ward.on("heartbeat")[-1]["severity"]) > 1


def test_the_heartbeat_shows_standby_and_its_alarms_are_published(broker, subscribe, board):
    broker.start()
    ward = subscribe()
    with watching("ecg", board.path, "--mqtt", broker.url, "--bed", "bed 1") as station:
        station.bed.soon(station.bed.alarms.stand_by)
        wait_until(lambda: "standby" in [beat["status"] for beat in ward.on("heartbeat")])
        board.play(signals.ecg(600, onset=10), 250, speed=10, stated=True)
        wait_until(lambda: ward.on("heartbeat")[-1]["status"] == "watching")
    assert [one["standby"] for one in ward.on("event") if one.get("condition") == "vf"] == [True]


def test_the_heartbeat_stops_when_the_detection_loop_does(broker, subscribe, bed, monkeypatch):
    monkeypatch.setattr(publisher, "HEARTBEAT_SECONDS", 0.3)
    broker.start()
    ward, bed = subscribe(), bed(broker.url)
    wait_until(lambda: bed.turn() or len(ward.on("heartbeat")) >= 2)

    def beats_after_a_pause_of_the_loop():
        threading.Event().wait(0.7)
        count = len(ward.ids())
        bed.alarms.pause()
        wait_until(lambda: len(ward.ids()) > count)
        return len(ward.on("heartbeat"))

    assert beats_after_a_pause_of_the_loop() == beats_after_a_pause_of_the_loop()


def test_killing_the_runtime_publishes_its_will_and_a_restart_is_told_apart(
    broker, subscribe, tmp_path
):
    broker.start()
    ward = subscribe()
    signals.ecg_model().save(tmp_path / "m")
    run = [*PHASEWATCH, "run", tmp_path / "m", "-", "--mqtt", broker.url, "--bed", "bed 1"]
    for count, how in enumerate((signal.SIGKILL, signal.SIGTERM), 1):
        with running(*run, stdin=subprocess.PIPE) as process:
            wait_until(lambda n=count: len({beat["run"] for beat in ward.on("heartbeat")}) == n)
            process.send_signal(how)
            process.wait()
        wait_until(lambda n=count: ward.on("status") == ["online", "offline"] * n)
    late = subscribe()
    assert wait_until(lambda: late.on("status")) == ["offline"]


def test_two_beds_of_one_name_warn_of_it(broker, bed):
    broker.start()
    beds = [bed(broker.url), bed(broker.url)]
    wait_until(lambda: "no other bed is named bed 1" in str([bed.state() for bed in beds]), 20)


def test_a_wrong_password_is_a_trouble_and_the_right_one_works(
    broker, subscribe, bed, program, tmp_path, monkeypatch, caplog
):
    add_user = [program("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "nurse", "right-word"]
    subprocess.run(add_user, check=True)
    broker.start("allow_anonymous false", f"password_file {tmp_path}/users")
    ward = subscribe()
    monkeypatch.setenv("PHASEWATCH_MQTT_USER", "nurse")
    monkeypatch.setenv("PHASEWATCH_MQTT_PASSWORD", "wrong-word")
    await_trouble(bed(broker.url), "refuses the connection")
    assert not ward.messages
    monkeypatch.setenv("PHASEWATCH_MQTT_PASSWORD", "right-word")
    alarms(bed(broker.url), 1)
    assert wait_until(ward.ids) == [1]
    assert "-word" not in caplog.text + repr(read_settings(broker.url))


def test_a_record_that_the_access_list_refuses_is_a_trouble_and_is_kept(
    broker, subscribe, bed, tmp_path
):
    (tmp_path / "acl").write_text("topic phasewatch/+/state\ntopic phasewatch/+/status\n")
    broker.start("allow_anonymous true", f"acl_file {tmp_path}/acl")
    ward, bed = subscribe(), bed(broker.url)
    alarms(bed, 1)
    await_trouble(bed, "refuses phasewatch/bed 1/event")
    broker.stop()
    broker.start()
    assert wait_until(ward.ids) == [1]


@pytest.mark.parametrize(
    ("name", "is_trusted", "problem"),
    [("127.0.0.1", True, None), ("127.0.0.1", False, "signed"), ("127.0.0.2", True, "mismatch")],
)
def test_tls_needs_a_trusted_certificate_for_that_host(
    name, is_trusted, problem, broker, subscribe, bed, program, tmp_path
):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    files = ["-addext", f"subjectAltName=IP:{name}", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *make.split(), *files], check=True)
    broker.start("allow_anonymous true", f"certfile {certificate}", f"keyfile {key}")
    ward = subscribe()
    bed = bed(f"mqtts://127.0.0.1:{broker.port}", str(certificate) if is_trusted else None)
    if problem:
        await_trouble(bed, problem)
        assert not ward.messages
    else:
        alarms(bed, 3)
        wait_until(lambda: ward.ids() == [1, 2, 3])


def test_a_name_lookup_that_hangs_holds_up_neither_alarms_nor_the_stop(bed, monkeypatch, caplog):
    released = threading.Event()

    def hang(*_):
        released.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", hang)
    monkeypatch.setattr(publisher, "_STUCK_SECONDS", 0.2)
    monkeypatch.setattr(publisher, "_CLOSE_SECONDS", 0.2)
    bed = bed(f"mqtt://127.0.0.1:{free_port()}")
    alarms(bed, 3)
    await_trouble(bed, "name server")
    bed.close()
    released.set()
    assert "3 of its records undelivered" in caplog.text


def test_a_bundle_delivers_the_last_alarms_of_a_single_pass_on_a_stock_python(
    broker, subscribe, command, tmp_path
):
    broker.start()
    ward, folder = subscribe(), tmp_path / "bundle"
    signals.full_model().save(tmp_path / "m")
    assert command("bundle", tmp_path / "m", "--target", "x86_64", "-o", folder, "--mqtt")[0] == 0
    assert sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) < 2_000_000
    assert "Eclipse Distribution License" in (folder / "licences/paho-mqtt.txt").read_text()
    install = ["sh", folder / "install.sh", "/dev/ttyUSB0"]
    subprocess.run(install, env=os.environ | {"DESTDIR": str(tmp_path)}, check=True)
    options = ["-", "--once", "--json", "--mqtt", broker.url, "--bed", "bed 1"]
    done = subprocess.run(
        [*STOCK_PYTHON, tmp_path / "opt/phasewatch", *options],
        input=as_text(signals.ecg()),
        capture_output=True,
    )
    announced = events_in(done.stdout)[:-1]
    assert "vf" in [event["condition"] for event in announced], done.stderr
    wait_until(lambda: ward.on("status") == ["online", "offline"])
    assert [
        {key: got[key] for key in sent}
        for sent, got in zip(announced, ward.on("event"), strict=True)
    ] == announced

    write_bundle(signals.ecg_model(), "x86_64", folder)
    done = subprocess.run([*STOCK_PYTHON, folder, *options], input=b"", capture_output=True)
    assert done.returncode == 0
    assert b"bundle --mqtt" in done.stderr


def test_the_ward_hears_of_a_takeover_and_is_never_told_that_all_is_clear(broker, subscribe):
    broker.start()
    ward = subscribe()
    command = [*PHASEWATCH, "run", "ecg", "-", "--once", "--mqtt", broker.url, "--bed", "bed 1"]
    subprocess.run(command, input=as_text(signals.worsening()[:, 0]), check=True)
    wait_until(lambda: ward.on("status")[-1:] == ["offline"])
    raised, cleared, *_, last = ward.on("event")
    assert (raised["condition"], raised["priority"]) == ("tachycardia", "medium")
    assert cleared["replaced_by"] in ("vt", "vf")
    shown = [[alarm["condition"] for alarm in state["alarms"]] for state in ward.on("state")]
    assert (last["condition"], shown[-1]) == ("vf", ["vf"])
    assert [] not in shown[1:]
