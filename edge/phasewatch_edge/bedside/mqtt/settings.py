"""Where the ward feed goes and under which name, checked before monitoring starts."""

import socket
from typing import NamedTuple

from phasewatch_edge.errors import InputError
from phasewatch_edge.external.broker import Broker, read_broker

LONGEST_NAME = 64


class Settings(NamedTuple):
    broker: Broker
    bed: str


def read_settings(url: str, bed: str | None = None, ca_file: str | None = None) -> Settings:
    return Settings(read_broker(url, ca_file, "--mqtt"), _bed(bed))


def _bed(given: str | None) -> str:
    name = socket.gethostname() if given is None else given
    is_one_level = name.isprintable() and set(name).isdisjoint("/+#")
    if is_one_level and name.strip() and len(name) <= LONGEST_NAME:
        return name
    raise InputError(
        f"{name[: LONGEST_NAME + 1]!r} cannot name a bed; "
        f"give --bed 1 to {LONGEST_NAME} printable characters, without /, + or #"
    )
