"""The workstation's end of one ssh connection to a bed, where `agent.py` answers."""

import getpass
import json
import logging
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from phasewatch.deploying import agent
from phasewatch_edge import InputError
from phasewatch_edge.bedside.console import printable

_log = logging.getLogger("phasewatch")

# A network that has gone is noticed within half a minute.
_SSH = "ssh -T -o ConnectTimeout=20 -o ServerAliveInterval=5 -o ServerAliveCountMax=6"
_FETCHED = r"state\.json|model\.msgpack|alarms(\.[0-9])?\.jsonl|signal/[0-9-]{1,40}\.bin"
_MOST_BYTES = 1 << 27
_GOES_ON = (
    "a bundle that has arrived whole is put to work or undone all the same, and the monitor goes "
    "on either way. Run this again to see which"
)


@contextmanager
def connected(host: str) -> Iterator["Connection"]:
    """`host` is whatever ssh takes: a name, USER@NAME, ssh://NAME:PORT, or an alias of its own."""
    # ssh hands a name to the shell of a ProxyCommand, and would take `-...` for an option.
    if not re.fullmatch(r"[\w\[][\w.@:%/\[\]+-]{0,254}", host):
        raise InputError(f"{host!r} is not a host; give NAME, USER@NAME or ssh://USER@NAME:PORT")
    command = [*_SSH.split(), "--", host, f"python3 -I -c '{agent.BOOT}'"]
    try:
        ssh = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    except FileNotFoundError:
        raise InputError("this needs the program ssh; install OpenSSH's client") from None
    assert ssh.stdin
    assert ssh.stdout
    try:
        yield Connection(host, ssh.stdin, ssh.stdout)
    finally:
        with suppress(OSError):
            ssh.stdin.close()
        ssh.stdout.close()
        with suppress(subprocess.TimeoutExpired):
            ssh.wait(2)
        ssh.kill()
        ssh.wait()


class Connection:
    def __init__(self, host: str, to_bed: IO[bytes], from_bed: IO[bytes]) -> None:
        self.host, self._to_bed, self._from_bed = host, to_bed, from_bed
        self._if_lost = f"cannot run python3 on {host} through ssh; see any message above"
        source = Path(agent.__file__).read_bytes()
        message: dict[str, Any] = {"again": True}
        while "facts" not in message:
            if "error" in message:
                raise InputError(f"cannot become root on {host}: {message['error']}")
            if "needs_password" in message:
                self._say({}, self._password())
            else:
                self._write(b"%08d%b" % (len(source), source))
            message = self._hear()[0]
        self.facts: dict[str, Any] = message["facts"]
        self._if_lost = f"the connection to {host} was lost; its monitor is as it was"

    def fetch(self, folder: Path) -> None:
        """The service's state, model, alarm log and recording."""
        self._say({"fetch": True})
        (folder / "signal").mkdir()
        while "done" not in (heard := self._hear())[0]:
            if re.fullmatch(_FETCHED, name := heard[0]["file"]):
                (folder / name).write_bytes(heard[1])

    def update(self, bundle: bytes, request: dict[str, Any]) -> None:
        self._if_lost, problem = f"the connection to {self.host} was lost; {_GOES_ON}", ""
        try:
            self._say({"update": request}, bundle)
            while "done" not in (message := self._hear()[0]):
                if problem:
                    print(problem, file=sys.stderr)
                line = printable(message["line"])
                problem = line if line.startswith("error: ") else ""
                if not problem:
                    print(
                        line, file=sys.stderr if line.startswith("warning: ") else None, flush=True
                    )
        except KeyboardInterrupt:
            _log.warning("stopped waiting; %s", _GOES_ON)
            raise
        if message["done"]:
            cause = problem.removeprefix("error: ") or "the installer failed; see above"
            raise InputError(f"{self.host}: {cause}")

    def _password(self) -> bytes:
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError(
                f"sudo on {self.host} wants a password, and there is no terminal to ask at; "
                "run this in one, or log in as a user who needs none"
            )
        return getpass.getpass(f"Password for sudo on {self.host}: ").encode()

    def _say(self, message: dict[str, Any], data: bytes = b"") -> None:
        self._write(json.dumps(message | {"size": len(data)}).encode() + b"\n" + data)

    def _write(self, data: bytes) -> None:
        try:
            self._to_bed.write(data)
            self._to_bed.flush()
        except OSError:
            raise InputError(self._if_lost) from None

    def _hear(self) -> tuple[dict[str, Any], bytes]:
        """Passes over whatever a login script prints."""
        while (line := self._from_bed.readline(_MOST_BYTES)).endswith(b"\n"):
            if line.startswith(agent.MARK):
                message = json.loads(line.removeprefix(agent.MARK))
                data = self._from_bed.read(min(message["size"], _MOST_BYTES))
                if len(data) == message["size"]:
                    return message, data
        raise InputError(self._if_lost)
