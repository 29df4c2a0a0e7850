"""Where an MQTT broker is, and as whom to reach it, checked before monitoring starts."""

import os
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from phasewatch_edge.errors import InputError, UnavailableError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
USER, PASSWORD = "PHASEWATCH_MQTT_USER", "PHASEWATCH_MQTT_PASSWORD"
_LONGEST_CREDENTIAL = 8192


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None
    user: str = field(repr=False)
    password: str = field(repr=False)


def read_broker(url: str, ca_file: str | None, option: str) -> Broker:
    scheme, host, port = read_address(url, option)
    return Broker(host, port, _tls(ca_file) if scheme == "mqtts" else None, *_credentials())


def read_address(url: str, option: str) -> tuple[str, str, int]:
    # Neither error repeats the address, which may hold a password.
    if "@" in url:
        raise InputError(f"{option} would show credentials to every user; set {USER}, {PASSWORD}")
    with suppress(ValueError):
        parts = urlsplit(url)
        is_bare = parts.path in ("", "/") and not parts.query and not parts.fragment
        host = parts.hostname or ""
        if parts.scheme in _PORTS and is_bare and host.encode("idna") and parts.port != 0:
            return parts.scheme, host, parts.port or _PORTS[parts.scheme]
    raise InputError(f"{option} is not an address; give mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")


def _credentials() -> tuple[str, str]:
    user, password = os.environ.get(USER, ""), os.environ.get(PASSWORD, "")
    if password and not user:
        raise InputError(f"{PASSWORD} is set without a user; set {USER} too")
    for name, value in ((USER, user), (PASSWORD, password)):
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
