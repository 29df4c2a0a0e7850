"""Runs on the bed, as the far end of one ssh connection. It needs only a stock Python.

It is sent as text. Each message is a line of JSON, followed by `size` bytes. No user's text ever
reaches a shell or a command line. Once a bundle has arrived whole, the work on it runs to its
end, whatever becomes of the connection.
"""

from __future__ import annotations

import glob
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from typing import Any

# It reads this file from standard input, and not a byte more. Any login shell takes it in quotes.
BOOT = (
    'import os;r=lambda n:b"".join(os.read(0,1) for _ in range(n));'
    'exec(r(int(r(8))),{"__name__":"__main__"})'
)
MARK = b"@phasewatch "
_OPTIONS = "/etc/systemd/system/phasewatch.service.d/source.conf"
_STATE, _LOG, _MODEL = (
    "/run/phasewatch/state.json",
    "/var/lib/phasewatch",
    "/opt/phasewatch/model.msgpack",
)


def main() -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with suppress(EOFError):
        if os.geteuid():
            _start_again_as_root()
            return
        _say({"facts": _facts()})
        while True:
            message, data = _hear()
            _say({"done": _update(data, message["update"]) if "update" in message else _fetch()})


def _say(message: dict[str, Any], data: bytes = b"") -> None:
    left = memoryview(
        b"\n" + MARK + json.dumps({**message, "size": len(data)}).encode() + b"\n" + data
    )
    with suppress(OSError):
        while left:
            left = left[os.write(1, left) :]


def _hear() -> tuple[dict[str, Any], bytes]:
    """Unbuffered, since root's copy of this program goes on from the same input."""
    line, data = b"", bytearray()
    while not line.endswith(b"\n"):
        line += _read(1)
    message = json.loads(line)
    while len(data) < message["size"]:
        data += _read(message["size"] - len(data))
    return message, bytes(data)


def _read(most: int) -> bytes:
    data = os.read(0, most)
    if not data:
        raise EOFError
    return data


def _start_again_as_root() -> None:
    def sudo(*words: str, typed: bytes = b"") -> bool:
        return not subprocess.run(["sudo", *words], input=typed, capture_output=True).returncode

    try:
        if not sudo("-n", "true"):
            _say({"needs_password": True})
            if not sudo("-S", "-v", typed=_hear()[1] + b"\n"):
                _say({"error": "sudo refuses this user or this password"})
                return
    except FileNotFoundError:
        _say({"error": "it has no sudo; install that, or log in as root"})
        return
    _say({"again": True})
    subprocess.run(["sudo", "-n", sys.executable, "-I", "-c", BOOT])


def _content(path: str) -> bytes:
    with suppress(FileNotFoundError), open(path, "rb") as stream:
        return stream.read()
    return b""


def _facts() -> dict[str, Any]:
    """Python's own program tells the processor, since a 32-bit system may have a 64-bit kernel."""
    header, options = _content(sys.executable)[:20], _content(_OPTIONS).lower()
    return {
        "machine": header.startswith(b"\x7fELF") and int.from_bytes(header[18:], "little"),
        "uses_mqtt": b"mqtt://" in options or b"mqtts://" in options,
    }


def _fetch() -> int:
    state = _content(_STATE) or b"{}"
    folder = json.loads(state).get("log") or _LOG
    _say({"file": "state.json"}, state)
    _say({"file": "model.msgpack"}, _content(_MODEL))
    # The log comes last, so that it tells of a new patient who came meanwhile.
    for pattern in ("signal/*.bin", "alarms*.jsonl"):
        for path in sorted(glob.glob(os.path.join(glob.escape(folder), pattern))):
            _say({"file": os.path.relpath(path, folder)}, _content(path))
    return 0


def _update(packed: bytes, request: dict[str, Any]) -> int:
    with tempfile.TemporaryDirectory(prefix="phasewatch-") as folder:
        zipfile.ZipFile(io.BytesIO(packed)).extractall(folder)
        for script in glob.glob(os.path.join(folder, "*.sh")):
            os.chmod(script, 0o755)
        with subprocess.Popen(
            [sys.executable, "-B", "-u", folder, "update"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as work:
            assert work.stdin
            assert work.stdout
            with suppress(OSError), work.stdin:
                work.stdin.write(json.dumps(request).encode())
            for line in work.stdout:
                _say({"line": line.decode(errors="replace").rstrip("\n")})
        return work.returncode


if __name__ == "__main__":
    main()
