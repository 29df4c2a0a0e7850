"""A TCP client as a source. pyserial's own drops bytes as it opens and as the peer closes."""

import socket
from contextlib import suppress
from urllib.parse import urlsplit

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources.base import READ_SECONDS, Source, read_ready

_CONNECT_SECONDS = 2.0
# A peer that loses power sends no goodbye. These probes find that out in about 10 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 4, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


def parse_address(text: str) -> tuple[str, int]:
    """HOST:PORT, with or without a scheme before it. An IPv6 host stands in brackets."""
    try:
        parts = urlsplit(text if "://" in text else f"//{text}")
        if parts.hostname and parts.hostname.encode("idna") and parts.port is not None:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"{text!r} is not an address; give HOST:PORT, with a port up to 65535")


class TcpClient(Source):
    def __init__(self, url: str) -> None:
        self.name = url
        self._address = parse_address(url)

    def open(self) -> None:
        try:
            self._adopt(socket.create_connection(self._address, _CONNECT_SECONDS))
        except OSError as error:
            raise UnavailableError(
                f"cannot connect to {self.name} ({error.strerror or error}); "
                "check the address, and start the board or `phasewatch replay`"
            ) from None

    def _adopt(self, connection: socket.socket) -> None:
        self._socket = connection
        self._socket.settimeout(READ_SECONDS)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            if hasattr(socket, option):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    def read(self) -> bytes:
        return read_ready(self._socket.fileno(), self._socket.recv)

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            self._socket.send(data)

    def close(self) -> None:
        self._socket.close()
