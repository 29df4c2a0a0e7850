"""Many real `run` processes against one Mosquitto, which restarts in the thick of the alarms."""

import argparse
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

import phasewatch
from phasewatch_sim.patient import synthetic_ecg

RATE = 250
SECONDS = 36
FIRST_ONSET, LAST_ONSET = 10.0, 26.0
BROKER_STOPS, BROKER_STARTS = 18, 23

Record = dict[str, Any]


def wait_until(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return bool(condition())


class Broker:
    def __init__(self, folder: Path) -> None:
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        if not program:
            sys.exit("error: this benchmark needs mosquitto; install it")
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.port: int = server.getsockname()[1]
        (folder / "broker.conf").write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\n"
            f"persistence true\npersistence_location {folder}/\nlog_dest none\n"
        )
        self._command = [program, "-c", str(folder / "broker.conf")]
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(self._command)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()


class Ward:
    """One subscriber, whose session the broker keeps across its restart."""

    def __init__(self, port: int) -> None:
        self.records: list[Record] = []
        self.status: dict[str, bytes] = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, "ward", clean_session=False)
        granted: list[object] = []
        client.on_connect = self._subscribe
        client.on_subscribe = lambda *answer: granted.append(answer)
        client.on_message = self._hear
        client.reconnect_delay_set(1, 1)
        client.connect_async("127.0.0.1", port)
        client.loop_start()
        if not wait_until(lambda: granted, 20):
            sys.exit("error: the broker did not start")

    def count(self, status: bytes) -> int:
        return list(self.status.values()).count(status)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _subscribe(self, client: Client, *_: object) -> None:
        client.subscribe([("phasewatch/+/event", 1), ("phasewatch/+/status", 1)])

    def _hear(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        if message.topic.endswith("/event"):
            self.records.append(json.loads(message.payload))
        else:
            self.status[message.topic] = bytes(message.payload)


def patient(number: int, beds: int) -> list[bytes]:
    """A signal as text, in pieces of one second."""
    onset = FIRST_ONSET + (LAST_ONSET - FIRST_ONSET) * number / beds
    values = synthetic_ecg(seconds=SECONDS, fibrillation_at=onset, rate=RATE, seed=number + 1)
    lines = [f"{value:.4f}\n" for value in values]
    return ["".join(lines[at : at + RATE]).encode() for at in range(0, len(lines), RATE)]


def start_bed(stack: ExitStack, folder: Path, name: str, port: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "phasewatch", "run", str(folder / "model"), "-", "--once"]
    command += ["--json", "--mqtt", f"mqtt://127.0.0.1:{port}", "--bed", name]
    with (folder / name).open("wb") as events:
        bed = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=events, stderr=subprocess.DEVNULL
        )
    stack.enter_context(bed)
    stack.callback(bed.kill)
    return bed


def simulate(folder: Path, names: list[str]) -> tuple[list[Record], int]:
    """What the ward received, and how many beds did not end well."""
    signals = [patient(number, len(names)) for number in range(len(names))]
    with ExitStack() as stack:
        broker = Broker(folder)
        stack.callback(broker.stop)
        ward = Ward(broker.port)
        stack.callback(ward.close)
        beds = [start_bed(stack, folder, name, broker.port) for name in names]
        if not wait_until(lambda: ward.count(b"online") == len(beds), 120):
            sys.exit(f"error: only {ward.count(b'online')} beds came online")
        began = time.monotonic()
        for second in range(SECONDS):
            time.sleep(max(began + second - time.monotonic(), 0))
            if second == BROKER_STOPS:
                broker.stop()
            elif second == BROKER_STARTS:
                broker.start()
            for bed, signal in zip(beds, signals, strict=True):
                assert bed.stdin
                with suppress(BrokenPipeError):  # Counted below.
                    bed.stdin.write(signal[second])
                    if second == SECONDS - 1:
                        bed.stdin.close()
        failures = sum(bed.wait(60) != 0 for bed in beds)
        wait_until(lambda: ward.count(b"offline") == len(beds), 10)
        return ward.records, failures


def identity(alarm: Record) -> tuple[str, str, int]:
    return alarm["condition"], alarm["state"], alarm["sample"]


def report(folder: Path, names: list[str], records: list[Record]) -> bool:
    unique = list({(one["run"], one["id"]): one for one in records}.values())
    announced = lost = in_order = with_vf = 0
    for name in names:
        events = map(json.loads, (folder / name).read_text().splitlines())
        said = [identity(event) for event in events if event["event"] == "alarm"]
        heard = [identity(one) for one in unique if one["bed"] == name]
        announced += len(said)
        lost += len(set(said) - set(heard))
        in_order += said == heard
        with_vf += any(condition == "vf" for condition, _, _ in heard)
    print(f"{len(names)} beds, {SECONDS} s, the broker down for {BROKER_STARTS - BROKER_STOPS} s")
    print(f"Alarm events: {announced} announced, {len(unique)} received, {lost} lost")
    print(f"Duplicates: {len(records) - len(unique)}")
    print(f"Beds received whole and in order: {in_order}; with a vf alarm: {with_vf}")
    return announced > 0 and in_order == len(names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=50)
    names = [f"bed-{number}" for number in range(parser.parse_args().beds)]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        normal = phasewatch.Recording.from_array(synthetic_ecg(seconds=120, rate=RATE), rate=RATE)
        phasewatch.train(normal, preset="ecg").save(folder / "model")
        records, failures = simulate(folder, names)
        if not report(folder, names, records) or failures:
            sys.exit(f"FAILED; {failures} beds ended with an error")


if __name__ == "__main__":
    main()
