"""A listening TCP socket as a source, for a board that makes the connection itself."""

import select
import socket

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources.tcp import TcpClient

_ACCEPT_SECONDS = 1.0
# After so many empty reads, about 2 s, a new caller is taken to be the board after a reboot.
_SILENT_READS = 20


class TcpServer(TcpClient):
    """One caller at a time. Another waits, and cannot displace a board that is sending."""

    _server: socket.socket | None = None
    _empty_reads = 0

    def open(self) -> None:
        self._server = self._server or self._listen()
        try:
            self._adopt(self._server.accept()[0])
        except OSError:
            raise UnavailableError(
                f"no board has connected to {self.name}; point it at this machine and port"
            ) from None
        self._empty_reads = 0

    def read(self) -> bytes:
        assert self._server
        data = super().read()
        self._empty_reads = 0 if data else self._empty_reads + 1
        if self._empty_reads > _SILENT_READS and select.select([self._server], [], [], 0)[0]:
            raise EOFError
        return data

    def __del__(self) -> None:
        # It outlives each connection, so that a board that calls again is not refused.
        if self._server:
            self._server.close()

    def _listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
        if not self._address[1]:
            raise InputError("a board cannot find port 0; give listen://HOST:PORT a fixed port")
        try:
            server = socket.create_server(self._address, family=family, backlog=1)
        except OSError as error:
            # At boot, the address may not be this machine's yet.
            raise UnavailableError(
                f"cannot listen on {self.name} ({str(error.strerror).partition(' (')[0]}); "
                "give an address of this machine and a free port above 1023"
            ) from None
        server.settimeout(_ACCEPT_SECONDS)
        return server
