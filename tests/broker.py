"""A real Mosquitto, on loopback."""

import getpass
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager

from tests.processes import wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Broker:
    """Mosquitto, with one listener for the bed and an open one for the ward's subscriber."""

    def __init__(self, program, folder):
        self.program, self.folder, self.process = program, folder, None
        self.port, self.ward_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, *rules):
        lines = [
            "per_listener_settings true",
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {self.folder}/",
            f"listener {self.port} 127.0.0.1",
            *(rules or ["allow_anonymous true"]),
            f"listener {self.ward_port} 127.0.0.1",
            "allow_anonymous true",
        ]
        (self.folder / "broker.conf").write_text("\n".join(lines) + "\n")
        self.process = subprocess.Popen([self.program, "-c", self.folder / "broker.conf"])
        wait_until(self._is_listening, 20)

    def stop(self, how=signal.SIGTERM):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.ward_port)) == 0


@contextmanager
def subscribed(broker, topic, name=""):
    """Gives the list that messages join. With a name, the broker keeps the session."""
    from paho.mqtt.client import CallbackAPIVersion, Client  # An extra, which not every run has.

    messages, is_granted = [], threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not name)
    client.on_message = lambda _, __, message: messages.append(message)
    client.on_subscribe = lambda *_: is_granted.set()
    client.reconnect_delay_set(0.1, 0.1)
    client.connect("127.0.0.1", broker.ward_port)
    client.subscribe(topic, qos=1)
    client.loop_start()
    try:
        assert is_granted.wait(20)
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()
