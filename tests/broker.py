"""A real Mosquitto, on loopback."""

import getpass
import signal
import socket
import subprocess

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
