"""The live loop: open the source, read it, decode it, and open it again when it closes."""

import logging
import time
from collections.abc import Callable

from phasewatch_edge.errors import InputError
from phasewatch_edge.sources.base import Source, UnavailableError
from phasewatch_edge.supervisor import Supervisor
from phasewatch_edge.wire.messages import Decoder, End, Message, Samples

log = logging.getLogger(__name__)

_ONCE_WAIT_SECONDS = 5.0
_RETRY_SECONDS = 0.25
# After a small read, let bytes gather: waking for every line of a slow link wastes a small CPU.
_SMALL_READ_BYTES = 256
_GATHER_SECONDS = 0.02
_SHOWN_BYTES = 32


class Watch:
    """Watches a source until `stop`; with `once`, until its first stream ends."""

    def __init__(
        self,
        source: Source,
        decoder: Decoder,
        supervisor: Supervisor,
        *,
        once: bool = False,
        on_turn: Callable[[], None] | None = None,
    ) -> None:
        self._source = source
        self._decoder = decoder
        self.supervisor = supervisor
        self._once = once
        self._on_turn = on_turn or (lambda: None)
        self._is_last_connection = once or not source.reopens
        self._stopping = False
        self._may_refuse = True
        self._warning = ""
        self._ended = False
        self._first_bytes = b""

    def run(self) -> None:
        while self._open():
            try:
                self._read_connection()
            finally:
                self._source.close()
            if self._is_last_connection:
                break
            self._pause()
        self.supervisor.summarise()

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True

    def _open(self) -> bool:
        deadline = time.monotonic() + _ONCE_WAIT_SECONDS
        while not self._stopping:
            try:
                self._source.open()
            except InputError as error:
                self._tolerate(error, deadline)
                self._pause()
            else:
                self._may_refuse = False
                return True
        return False

    def _tolerate(self, error: InputError, deadline: float) -> None:
        # A board that is plugged in later can be forbidden for a moment, until udev has seen it.
        # So only what is wrong from the outset ends the run.
        if self._may_refuse and not isinstance(error, UnavailableError):
            raise error
        if not self._once:
            self._may_refuse = False
            self._warn(f"{error} (still trying)")
            self.supervisor.link_lost()
        elif time.monotonic() >= deadline:
            raise error

    def _read_connection(self) -> None:
        self._ended = False
        self._first_bytes = b""
        self._decoder.connected(midway=self._source.opens_midway)
        self.supervisor.link_opened()
        while not self._stopping and not (self._once and self._ended):
            try:
                data = self._source.read()
            except EOFError:
                self._closed()
                return
            self._first_bytes += data[: _SHOWN_BYTES - len(self._first_bytes)]
            self._deliver(self._decoder.feed(data))
            if not self._ended and self.supervisor.check_link() and self._is_unreadable():
                self._warn(self._what_was_seen())
            self._on_turn()
            if 0 < len(data) < _SMALL_READ_BYTES:
                time.sleep(_GATHER_SECONDS)

    def _closed(self) -> None:
        self._deliver(self._decoder.disconnected())
        if self._is_unreadable():
            if self._is_last_connection:
                raise InputError(self._what_was_seen())
            self._warn(self._what_was_seen())
        if not (self._once and self._ended):
            self.supervisor.link_lost()

    def _deliver(self, messages: list[Message]) -> None:
        for message in messages:
            self.supervisor.handle(message)
            self._ended = isinstance(message, End)
            if isinstance(message, Samples):
                self._warning = ""
            if self._ended:
                if self._once:
                    return
                self.supervisor.link_lost()

    def _is_unreadable(self) -> bool:
        return bool(self._first_bytes.strip() and self._decoder.advice())

    def _what_was_seen(self) -> str:
        shown = repr(self._first_bytes).removeprefix("b")
        return f"no samples from {self._source.name}, which began {shown}: {self._decoder.advice()}"

    def _warn(self, text: str) -> None:
        """Say a thing once in each outage, however often it is found again."""
        if text != self._warning:
            self._warning = text
            log.warning("%s", text)

    def _pause(self) -> None:
        self._on_turn()
        if not self._stopping:
            time.sleep(_RETRY_SECONDS)
