"""The live loop: open the source, read it, decode it, and open it again when it closes."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from phasewatch_edge.engine.state.pipeline import CALM_SECONDS
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.counter_laps import LapFinder
from phasewatch_edge.link.feed import Supervisor
from phasewatch_edge.link.sources.base import READ_SECONDS, Source, UnavailableError
from phasewatch_edge.link.wire.messages import Decoder, End, Layout, Message, Samples

log = logging.getLogger(__name__)

_ONCE_WAIT_SECONDS = 5.0
_RETRY_SECONDS = 0.2
# After a small read, let bytes gather: waking for every line of a slow link wastes a small CPU.
_SMALL_READ_BYTES = 256
_GATHER_SECONDS = 0.01
# While no sample could decide anything, a longer sleep delays no alarm.
_CALM_GATHER_SECONDS = 0.8 * CALM_SECONDS
_SHOWN_BYTES = 32
# A reader that keeps up finds little waiting, or has to wait, every so often.
_LARGE_READ_BYTES = 2048
_WAITED_SECONDS = 0.005
_BEHIND_SECONDS = 2.0


class Listener(Protocol):
    """Where a reader's messages go."""

    def handle(self, message: Message) -> None: ...

    def link_opened(self) -> None: ...

    def link_lost(self) -> None: ...

    def check_link(self) -> bool:
        """Whether samples are overdue."""

    def fell_behind(self) -> None: ...

    def summarise(self) -> None: ...


class Reader:
    """Reads a source until `stop`; with `once`, until its first stream ends.

    `on_turn` is called several times a second, whatever the state of the link.
    """

    def __init__(
        self,
        source: Source,
        decoder: Decoder,
        listener: Listener,
        *,
        once: bool = False,
        rate: float | None = None,
        on_turn: Callable[[], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._source = source
        self._decoder = decoder
        self._listener = listener
        self._once = once
        self._given_rate = rate
        self._on_turn = on_turn or (lambda: None)
        self._clock, self._sleep = clock, sleep
        self._laps = LapFinder()
        self._is_last_connection = once or not source.reopens
        self._stopping = False
        self._may_refuse = True
        self._warning = ""
        self._ended = False
        self._first_bytes = b""
        self._kept_up_at = 0.0

    def run(self) -> None:
        while self._open():
            try:
                self._read_connection()
            finally:
                self._source.close()
            if self._is_last_connection:
                break
            self._pause()
        self._listener.summarise()

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True

    def _open(self) -> bool:
        deadline = self._clock() + _ONCE_WAIT_SECONDS
        while not self._stopping:
            try:
                if not self._try_to_open():
                    break
            except InputError as error:
                self._tolerate(error, deadline)
                self._pause()
            else:
                self._may_refuse = False
                return True
        return False

    def _try_to_open(self) -> bool:
        """In a thread, since a name lookup, a connection or Bluetooth can take many seconds."""
        failures: list[Exception] = []

        def attempt() -> None:
            try:
                self._source.open()
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(READ_SECONDS)
        while thread.is_alive():
            if self._stopping:
                return False
            if not self._once:
                self._listener.check_link()
            self._on_turn()
            thread.join(READ_SECONDS)
        if failures:
            raise failures[0]
        return True

    def _tolerate(self, error: InputError, deadline: float) -> None:
        # A board that is plugged in later can be forbidden for a moment, until udev has seen it.
        # So only what is wrong from the outset ends the run.
        if self._may_refuse and not isinstance(error, UnavailableError):
            raise error
        if not self._once:
            self._may_refuse = False
            self._warn(f"{error} (still trying)")
            self._listener.link_lost()
        elif self._clock() >= deadline:
            raise error

    def _read_connection(self) -> None:
        self._ended = False
        self._first_bytes = b""
        self._decoder.connected(midway=self._source.opens_midway)
        self._listener.link_opened()
        self._kept_up_at = self._clock()
        while not self._stopping and not (self._once and self._ended):
            try:
                data = self._read()
            except EOFError:
                self._closed()
                return
            self._first_bytes += data[: _SHOWN_BYTES - len(self._first_bytes)]
            self._deliver(self._decode(data))
            if not self._ended and self._listener.check_link() and self._has_advice():
                self._warn(self._what_was_seen())
            self._on_turn()
            if 0 < len(data) < _SMALL_READ_BYTES:
                self._sleep(self._gather_seconds())
        self._deliver(self._laps.release())

    def _gather_seconds(self) -> float:
        return _GATHER_SECONDS

    def _read(self) -> bytes:
        began = self._clock()
        if self._source.is_live and (command := self._decoder.commands(began)):
            self._source.write(command)
        data = self._source.read()
        now = self._clock()
        if len(data) < _LARGE_READ_BYTES or now - began > _WAITED_SECONDS:
            self._kept_up_at = now
        elif now - self._kept_up_at > _BEHIND_SECONDS:
            self._kept_up_at = now
            self._listener.fell_behind()
        return data

    def _decode(self, data: bytes) -> list[Message]:
        messages = self._decoder.feed(data)
        if not self._source.is_live:
            return messages
        for at, message in enumerate(messages):
            if isinstance(message, Layout) and message.lap:
                messages[at] = replace(message, rate=message.rate_given(self._given_rate))
        return self._laps.feed(messages, self._clock())

    def _has_advice(self) -> bool:
        return self._is_unreadable() or (self._source.is_live and bool(self._decoder.advice()))

    def _closed(self) -> None:
        self._deliver(self._laps.release() + self._decoder.disconnected())
        if self._is_unreadable():
            if self._is_last_connection:
                raise InputError(self._what_was_seen())
            self._warn(self._what_was_seen())
        if not (self._once and self._ended):
            self._listener.link_lost()

    def _deliver(self, messages: list[Message]) -> None:
        for message in messages:
            self._listener.handle(message)
            self._ended = isinstance(message, End)
            if isinstance(message, Samples):
                self._warning = ""
            if self._ended:
                if self._once:
                    return
                self._listener.link_lost()

    def _is_unreadable(self) -> bool:
        return bool(self._first_bytes.strip() and self._decoder.advice())

    def _what_was_seen(self) -> str:
        if not self._first_bytes.strip():
            return f"nothing has come from {self._source.name}: {self._decoder.advice()}"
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
            self._sleep(_RETRY_SECONDS)


class Watch(Reader):
    """A reader whose messages go to a monitor."""

    def __init__(
        self,
        source: Source,
        decoder: Decoder,
        supervisor: Supervisor,
        *,
        once: bool = False,
        on_turn: Callable[[], None] | None = None,
    ) -> None:
        rate = supervisor.given_rate
        super().__init__(source, decoder, supervisor, once=once, rate=rate, on_turn=on_turn)
        self.supervisor = supervisor

    def _gather_seconds(self) -> float:
        return _CALM_GATHER_SECONDS if self.supervisor.is_calm else _GATHER_SECONDS
