"""Serves every connection from one thread, and never waits for any of them."""

import os
import selectors
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from phasewatch_edge.bedside.web.messages import RefusalError, Request, parse_request
from phasewatch_edge.link.sources.tcp import parse_address

MOST_CONNECTIONS = 32
# Browsers send the cookies of every other program on the same host.
MOST_REQUEST_BYTES = 16_384
LONGEST_SECONDS = 5.0
_TURN_SECONDS = 0.2
_FIRST_TRY_SECONDS = _RETRY_SECONDS = 1.0
# Resting this long for each second of work leaves detection two thirds of the interpreter.
_REST = 2.0


def page_address(address: str) -> tuple[str, int]:
    """With no host, it is loopback."""
    port = address.removeprefix(":")
    return parse_address(f"127.0.0.1:{port}" if port.isdecimal() else address)


def listen(host: str, port: int) -> socket.socket:
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, *_, place = min(found, key=lambda one: one[0] != socket.AF_INET)
    return socket.create_server(place, family=family, backlog=128)


@dataclass
class _Exchange:
    deadline: float
    received: bytes = b""
    unsent: memoryview | None = None


class Server:
    """It tries for its address until it has it, and then tells `on_listening` which it is.

    `on_trouble` is told of a fault, and given None at the next good answer.
    """

    def __init__(
        self,
        address: tuple[str, int],
        on_listening: Callable[[str, int], None],
        answer: Callable[[Request], bytes],
        on_trouble: Callable[[str | None], None],
    ) -> None:
        self._address, self._on_listening = address, on_listening
        self._answer, self._on_trouble = answer, on_trouble
        self._exchanges: dict[socket.socket, _Exchange] = {}  # The oldest first.
        self._is_closing = False
        self._has_tried = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="web", daemon=True)
        self._thread.start()
        # Looking up a name can take far longer than detection should wait.
        self._has_tried.wait(_FIRST_TRY_SECONDS)

    def close(self) -> None:
        self._is_closing = True
        self._thread.join(2)

    def _open(self) -> bool:
        while not self._is_closing:
            try:
                self._listener = listen(*self._address)
            except OSError as error:
                known = error.errno and not isinstance(error, socket.gaierror)
                cause = os.strerror(error.errno or 0) if known else error.strerror
                self._on_trouble(
                    "cannot serve the page on {}:{} yet".format(*self._address)
                    + f" ({cause}); it needs an address of this machine and a free port"
                )
            else:
                self._on_trouble(None)
                self._on_listening(*self._listener.getsockname()[:2])
                return True
            finally:
                self._has_tried.set()
            time.sleep(_RETRY_SECONDS)
        return False

    def _serve(self) -> None:
        if not self._open():
            return
        self._selector = selectors.DefaultSelector()
        self._listener.setblocking(False)
        self._selector.register(self._listener, selectors.EVENT_READ)
        with self._listener, self._selector:
            while not self._is_closing:
                try:
                    self._turn()
                except OSError as error:
                    self._on_trouble(f"cannot take connections ({error.strerror})")
                    time.sleep(_TURN_SECONDS)
            for client in list(self._exchanges):
                self._drop(client)

    def _turn(self) -> None:
        began = time.thread_time()
        ready = {key.fileobj for key, _ in self._selector.select(_TURN_SECONDS)}
        for client, exchange in list(self._exchanges.items()):
            if time.monotonic() > exchange.deadline:
                self._drop(client)
            elif client in ready:
                self._advance(client, exchange)
        if self._listener in ready:
            self._accept()
        time.sleep(_REST * (time.thread_time() - began))

    def _accept(self) -> None:
        try:
            client, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        # A viewer is done in milliseconds, so the oldest connection is one that dawdles.
        if len(self._exchanges) >= MOST_CONNECTIONS:
            self._drop(next(iter(self._exchanges)))
        client.setblocking(False)
        self._selector.register(client, selectors.EVENT_READ)
        self._exchanges[client] = _Exchange(time.monotonic() + LONGEST_SECONDS)

    def _advance(self, client: socket.socket, exchange: _Exchange) -> None:
        try:
            if exchange.unsent is None:
                self._receive(client, exchange)
            if exchange.unsent is not None:
                exchange.unsent = exchange.unsent[client.send(exchange.unsent) :]
                if not exchange.unsent:
                    self._drop(client)
        except BlockingIOError:
            pass
        except (OSError, EOFError):
            self._drop(client)

    def _receive(self, client: socket.socket, exchange: _Exchange) -> None:
        if not (data := client.recv(MOST_REQUEST_BYTES - len(exchange.received))):
            raise EOFError
        exchange.received += data
        head, complete, _ = exchange.received.partition(b"\r\n\r\n")
        if complete:
            exchange.unsent = memoryview(self._respond(head))
        elif len(head) == MOST_REQUEST_BYTES:
            advice = f"the request is over {MOST_REQUEST_BYTES} bytes; clear this host's cookies"
            exchange.unsent = memoryview(RefusalError(431, advice).response)
        else:
            return
        self._selector.modify(client, selectors.EVENT_WRITE)

    def _respond(self, head: bytes) -> bytes:
        try:
            answer = self._answer(parse_request(head))
        except RefusalError as refusal:
            return refusal.response
        except Exception as error:  # One fault must not end the page for good.
            self._on_trouble(f"failed with {error!r}")
            return RefusalError(500, "this is a fault, please report it").response
        self._on_trouble(None)
        return answer

    def _drop(self, client: socket.socket) -> None:
        del self._exchanges[client]
        self._selector.unregister(client)
        client.close()
