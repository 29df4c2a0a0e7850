"""Speaks to systemd."""

import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from phasewatch_edge.bedside.systemd import STATE_NAME
from phasewatch_edge.errors import InputError

SERVICE = "phasewatch.service"
STATE_FILE = Path("/run/phasewatch", STATE_NAME)
_ACTIVE = ("active", "reloading")


class ServiceState(NamedTuple):
    state: str
    invocation: str  # It changes with each start.
    status: str  # For people. The rest is what the monitor itself has written down.
    has_samples: bool
    fits: bool
    troubles: list[str]
    facts: dict[str, Any]  # All that it has written. Earlier releases wrote less.

    @property
    def is_active(self) -> bool:
        return self.state in _ACTIVE


def succeeds(*words: str) -> bool:
    return _run(words).returncode == 0


def demand(*words: str) -> None:
    if (done := _run(words)).returncode:
        raise InputError(f"`systemctl {' '.join(words)}` failed: {done.stderr.strip()}")


def service_state() -> ServiceState:
    names = ("ActiveState", "InvocationID", "StatusText")
    shown = _run(("show", f"--property={','.join(names)}", SERVICE)).stdout
    fields = dict(line.partition("=")[::2] for line in shown.splitlines())
    state, invocation, status = (fields.get(name, "") for name in names)
    try:
        own = json.loads(STATE_FILE.read_bytes())
    except FileNotFoundError:  # Earlier releases wrote none.
        own = {"conditions": status, "fits": True, "troubles": []}
    has_samples = state in _ACTIVE and "no_data" not in own["conditions"]
    return ServiceState(state, invocation, status, has_samples, own["fits"], own["troubles"], own)


def _run(words: tuple[str, ...]) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(["systemctl", *words], capture_output=True, text=True, errors="replace")
