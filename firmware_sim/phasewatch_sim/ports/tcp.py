"""A listening TCP socket."""

import select
import socket
from contextlib import suppress

from phasewatch_edge.errors import InputError
from phasewatch_sim.ports.base import POLL_SECONDS, Port

# pyserial's socket:// discards whatever has arrived by the time it has opened.
_SETTLE_SECONDS = 0.1
_GOODBYE_SECONDS = 2.0


class TcpPort(Port):
    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        is_ipv6 = ":" in host
        shown = f"[{host}]" if is_ipv6 else host
        try:
            family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            reason = str(error.strerror).partition(" (")[0]
            raise InputError(
                f"cannot listen on {shown}:{port} ({reason}); "
                "give an address of this machine, and port 0 for any free one"
            ) from None
        self.source = f"tcp://{shown}:{self._listener.getsockname()[1]}"
        self._address, self._family = (host, self._listener.getsockname()[1]), family
        self._reader: socket.socket | None = None

    def wait_for_reader(self) -> None:
        self._close_reader()
        while not select.select([self._listener], [], [], POLL_SECONDS)[0]:
            self.pause(0)
        self._reader, _ = self._listener.accept()
        self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader.settimeout(POLL_SECONDS)
        self._has_written = False
        self.pause(_SETTLE_SECONDS)

    def write(self, data: bytes) -> None:
        assert self._reader
        self._has_written |= bool(data)
        while data:
            self.pause(0)
            with suppress(TimeoutError):
                data = data[self._reader.send(data) :]

    def read(self) -> bytes:
        assert self._reader
        if not select.select([self._reader], [], [], 0)[0]:
            return b""
        data = self._reader.recv(4096)
        # A board that is waiting to be started writes nothing, so it cannot find out that way.
        if not data and not self._has_written:
            raise ConnectionResetError
        return data

    def unplug(self) -> None:
        self.close()

    def plug(self) -> None:
        self._listener = socket.create_server(self._address, family=self._family)

    def drain(self) -> None:
        # The system goes on delivering after we close, unless input is left unread: that resets
        # the connection. So read until the reader closes its end, or has nothing to say.
        assert self._reader
        with suppress(OSError):
            self._reader.shutdown(socket.SHUT_WR)
            self._reader.settimeout(_GOODBYE_SECONDS)
            while self._reader.recv(4096):
                self.pause(0)

    def close(self) -> None:
        self._close_reader()
        self._listener.close()

    def _close_reader(self) -> None:
        if self._reader:
            self._reader.close()
