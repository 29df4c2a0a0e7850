"""Where the ward feed goes and as whom, checked before monitoring starts."""

import os
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from phasewatch_edge.errors import InputError, UnavailableError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_USER, _PASSWORD = "PHASEWATCH_MQTT_USER", "PHASEWATCH_MQTT_PASSWORD"
_LONGEST_NAME = 64
_LONGEST_CREDENTIAL = 8192


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    bed: str
    tls: ssl.SSLContext | None
    user: str = field(repr=False)
    password: str = field(repr=False)


def read_settings(url: str, bed: str | None = None, ca_file: str | None = None) -> Settings:
    scheme, host, port = _address(url)
    if ca_file is not None and scheme != "mqtts":
        raise InputError("--mqtt-ca has no effect without TLS; start the address with mqtts://")
    tls = _tls(ca_file) if scheme == "mqtts" else None
    return Settings(host, port, _bed(bed), tls, *_credentials())


def _address(url: str) -> tuple[str, str, int]:
    # Neither error repeats the address, which may hold a password.
    if "@" in url:
        raise InputError(f"--mqtt would show credentials to every user; set {_USER}, {_PASSWORD}")
    with suppress(ValueError):
        parts = urlsplit(url)
        is_bare = parts.path in ("", "/") and not parts.query and not parts.fragment
        host = parts.hostname or ""
        if parts.scheme in _PORTS and is_bare and host.encode("idna") and parts.port != 0:
            return parts.scheme, host, parts.port or _PORTS[parts.scheme]
    raise InputError("--mqtt is not an address; give mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")


def _bed(given: str | None) -> str:
    name = socket.gethostname() if given is None else given
    is_one_level = name.isprintable() and set(name).isdisjoint("/+#")
    if is_one_level and name.strip() and len(name) <= _LONGEST_NAME:
        return name
    raise InputError(
        f"{name[: _LONGEST_NAME + 1]!r} cannot name a bed; "
        f"give --bed 1 to {_LONGEST_NAME} printable characters, without /, + or #"
    )


def _credentials() -> tuple[str, str]:
    user, password = os.environ.get(_USER, ""), os.environ.get(_PASSWORD, "")
    if password and not user:
        raise InputError(f"{_PASSWORD} is set without a user; set {_USER} too")
    for name, value in ((_USER, user), (_PASSWORD, password)):
        if len(value) > _LONGEST_CREDENTIAL or not value.isprintable():
            raise InputError(
                f"{name} cannot be sent; use up to {_LONGEST_CREDENTIAL} printable characters"
            )
    return user, password


def _tls(ca_file: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise UnavailableError(
            f"cannot use {ca_file} ({cause}); give --mqtt-ca a certificate in PEM format"
        ) from None
    if ca_file:
        # From Python 3.13 this would refuse an authority made by Mosquitto's own recipe.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
