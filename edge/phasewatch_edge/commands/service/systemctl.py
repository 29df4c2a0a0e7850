"""Speaks to systemd."""

import subprocess
from typing import NamedTuple

from phasewatch_edge.errors import InputError

SERVICE = "phasewatch.service"


class Standing(NamedTuple):
    state: str
    invocation: str  # It changes with each start.
    status: str

    @property
    def is_active(self) -> bool:
        return self.state in ("active", "reloading")

    @property
    def has_samples(self) -> bool:
        return self.is_active and "no_data" not in self.status


def succeeds(*words: str) -> bool:
    return _run(words).returncode == 0


def demand(*words: str) -> None:
    if (done := _run(words)).returncode:
        raise InputError(f"`systemctl {' '.join(words)}` failed: {done.stderr.strip()}")


def standing() -> Standing:
    shown = _run(("show", "--property=ActiveState,InvocationID,StatusText", SERVICE)).stdout
    fields = dict(line.partition("=")[::2] for line in shown.splitlines())
    return Standing(
        fields.get("ActiveState", ""),
        fields.get("InvocationID", ""),
        fields.get("StatusText", ""),
    )


def _run(words: tuple[str, ...]) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(["systemctl", *words], capture_output=True, text=True, errors="replace")
