"""The live loop: open the source, read it, decode it, and open it again when it closes."""

import time
from collections.abc import Callable

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.adviser import Adviser
from phasewatch_edge.link.baud_search import BaudSearch
from phasewatch_edge.link.counter_laps import CounterLaps
from phasewatch_edge.link.lag_check import LagCheck
from phasewatch_edge.link.opener import Opener
from phasewatch_edge.link.receiver import Receiver
from phasewatch_edge.link.redial import Redial
from phasewatch_edge.link.sources.base import Source
from phasewatch_edge.link.wire.messages import Decoder, End, Message, Samples

_RETRY_SECONDS = 0.2
# After a small read, let bytes gather: waking for every line of a slow link wastes a small CPU.
# With the work that follows, this keeps an event within 20 ms of its sample.
_SMALL_READ_BYTES = 512
_GATHER_SECONDS = 0.0165
# Waking with cold caches is the main cost, so most turns only take samples to the kernel.
_QUICK_TURNS = 11


class Reader:
    """Reads a source until `stop`; with `once`, until its first stream ends.

    `on_turn` is called several times a second, whatever the state of the link. Unless it
    `may_refuse`, even a port that is forbidden from the outset is waited for.
    """

    def __init__(
        self,
        source: Source,
        decoder: Decoder,
        receiver: Receiver,
        *,
        once: bool = False,
        may_refuse: bool = True,
        rate: float | None = None,
        search: BaudSearch | None = None,
        on_turn: Callable[[], None] = lambda: None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._source, self._decoder, self._receiver = source, decoder, receiver
        self._on_turn = on_turn
        self._clock, self._sleep = clock, sleep
        self._once = once
        self._is_last_connection = once or not source.reopens
        self._opener = Opener(source, once=once, may_refuse=may_refuse, clock=clock)
        self._adviser = Adviser(source, decoder, receiver.explain)
        self._laps = CounterLaps(rate, receiver.timed_rate)
        self._search, self._redial = search, Redial()
        self._stopping = self._ended = False
        self._last_read = b""

    def run(self) -> None:
        while self._open():
            try:
                self._read_connection()
            finally:
                self._source.close()
            if self._is_last_connection:
                break
            self._pause()
        self._receiver.summarise()

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True

    def _open(self) -> bool:
        while not self._stopping:
            try:
                return self._opener.attempt(self._turn_while_opening)
            except InputError as error:
                if not self._opener.tolerates(error):
                    raise
                if not self._once:
                    self._adviser.warn(f"{error} (still trying)")
                    self._receiver.link_lost()
                self._pause()
        return False

    def _turn_while_opening(self) -> bool:
        if self._stopping:
            return False
        if not self._once:
            self._receiver.check_link()
        self._on_turn()
        return True

    def _read_connection(self) -> None:
        self._ended = False
        self._adviser.connected()
        self._decoder.connected(midway=self._source.opens_midway)
        self._receiver.link_opened()
        lag_check = LagCheck(self._clock())
        self._redial.connected(self._clock())
        if self._search:
            self._search.begin(self._clock())
        while not self._stopping and not (self._once and self._ended):
            try:
                data = self._take_turns(lag_check)
            except EOFError:
                self._closed()
                return
            if not self._ended and self._receiver.check_link():
                self._adviser.explain_silence()
            if self._search:
                self._tune(self._search, data)
            self._on_turn()
            if 0 < len(data) < _SMALL_READ_BYTES:
                self._sleep(_GATHER_SECONDS)
        self._deliver(self._laps.release())

    def _take_turns(self, lag_check: LagCheck) -> bytes:
        """Read for as long as that is all there is to do, within reason. Gives the last bytes."""
        source, receiver, began = self._source, self._receiver, self._clock()
        if source.is_live and (command := self._decoder.commands(began)):
            source.write(command)
            if self._search:
                self._search.asked()
        data = source.read()
        if lag_check.fell_behind(len(data), began, self._clock()):
            receiver.fell_behind()
        if data:
            self._redial.heard(began)
        elif not self._is_last_connection and self._redial.is_due(began, receiver.patience()):
            raise EOFError
        self._adviser.saw_bytes(data)
        self._deliver(self._decode(data))
        return data

    def _tune(self, search: BaudSearch, data: bytes) -> None:
        if self._decoder.recognised:
            search.found()
        elif search.moves_on(data, self._clock()):
            self._adviser.keep_advice()
            self._decoder.connected(midway=True)

    def _decode(self, data: bytes) -> list[Message]:
        messages = self._decoder.feed(data)
        return self._laps.feed(messages, self._clock()) if self._source.is_live else messages

    def _closed(self) -> None:
        self._deliver(self._laps.release() + self._decoder.disconnected())
        if self._adviser.is_unreadable():
            if self._is_last_connection:
                raise InputError(self._adviser.what_was_seen())
            self._adviser.warn(self._adviser.what_was_seen())
        if not (self._once and self._ended):
            self._receiver.link_lost()

    def _deliver(self, messages: list[Message]) -> None:
        for message in messages:
            self._receiver.handle(message)
            self._ended = isinstance(message, End)
            if isinstance(message, Samples):
                self._adviser.saw_samples()
            if self._ended:
                if self._once:
                    return
                self._receiver.link_lost()

    def _pause(self) -> None:
        self._on_turn()
        if not self._stopping:
            self._sleep(_RETRY_SECONDS)
