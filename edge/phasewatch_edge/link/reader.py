"""The live loop: open the source, read it, decode it, and open it again when it closes."""

import logging
import time
from collections.abc import Callable, Sequence

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.diagnosis import Diagnosis
from phasewatch_edge.link.messages import Clock, Fault
from phasewatch_edge.link.sources.base import Source
from phasewatch_edge.link.sources.baud_search import BaudSearch
from phasewatch_edge.link.sources.opener import Opener
from phasewatch_edge.link.timing import Timing
from phasewatch_edge.link.wire.messages import Decoded, Decoder, End, Note, Report, Samples

log = logging.getLogger(__name__)

_RETRY_SECONDS = _CHORE_SECONDS = 0.2
# After a small read, let bytes gather: waking for every line of a slow link wastes a small CPU.
# With the work that follows, this keeps an event within 20 ms of its sample.
_SMALL_READ_BYTES = 512
_GATHER_SECONDS, _WAITED_SECONDS = 0.0165, 0.001
# A silent connection is made again after so many timeouts: a stall that passes by itself loses
# less. Each call that brings nothing doubles the wait, for a board that is slow to start.
_FIRST_WAIT, _LONGEST_WAIT = 4.0, 32.0
_LOST = Fault("link", True)


class Reader:
    """Reads a source until `stop`; with `once`, until its first stream ends.

    `on_turn` is called several times a second, whatever the state of the link. Unless it
    `may_refuse`, even a port that is forbidden from the outset is waited for.
    """

    def __init__(
        self,
        source: Source,
        decoder: Decoder,
        timing: Timing,
        *,
        once: bool = False,
        may_refuse: bool = True,
        search: BaudSearch | None = None,
        on_turn: Callable[[], None] = lambda: None,
        clock: Clock = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._source, self._decoder, self._timing = source, decoder, timing
        self._once, self._search, self._on_turn = once, search, on_turn
        self._clock, self._sleep = clock, sleep
        self._is_last_connection = once or not source.reopens
        self._opener = Opener(source, once=once, may_refuse=may_refuse, clock=clock)
        self._diagnosis = Diagnosis(source, decoder, timing.rate.take)
        self._stopping = self._ended = False
        self._wait, self._heard_at = _FIRST_WAIT, 0.0

    def run(self) -> None:
        while self._open():
            try:
                self._read_connection()
            except EOFError:
                self._closed()
            finally:
                self._source.close()
            if self._is_last_connection:
                break
            self._pause()
        self._timing.close()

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
                    self._diagnosis.warn(f"{error} (still trying)")
                    self._timing.take(_LOST)
                self._pause()
        return False

    def _turn_while_opening(self) -> bool:
        if self._stopping:
            return False
        if not self._once:
            self._timing.tick()
        self._on_turn()
        return True

    def _read_connection(self) -> None:
        self._ended, self._heard_at = False, self._clock()
        self._diagnosis.connected()
        self._decoder.connected(midway=self._source.opens_midway)
        self._timing.silence.restart()
        if self._search:
            self._search.begin(self._clock())
        self._send_commands()
        source, chores_at = self._source, self._clock()
        while not self._stopping and not (self._once and self._ended):
            began = self._clock()
            data = source.read()
            now = self._clock()
            # Bytes that had to be waited for, and are the first in a while, have gathered already.
            is_sparse = now - began > _WAITED_SECONDS and now - self._heard_at > _GATHER_SECONDS
            if data:
                self._wait, self._heard_at = _FIRST_WAIT, now
            self._deliver(messages := self._decoder.feed(data))
            is_small = 0 < len(data) < _SMALL_READ_BYTES
            if now >= chores_at or not (is_small and messages):
                chores_at = now + _CHORE_SECONDS
                self._do_chores(data, began, now)
            if is_small and not is_sparse:
                self._sleep(_GATHER_SECONDS)

    def _do_chores(self, data: bytes, began: float, now: float) -> None:
        """All that need not follow each read, while samples flow."""
        rate = self._timing.rate
        rate.note_read(len(data), began, now)
        self._diagnosis.saw_bytes(data)
        if not self._ended and self._timing.tick():
            self._diagnosis.explain_silence()
        if self._search:
            self._tune(self._search, data)
        self._on_turn()
        if rate.hertz and not self._is_last_connection:
            self._drop_if_silent(now - self._heard_at, self._timing.longest_silence())
        self._send_commands()

    def _send_commands(self) -> None:
        if self._source.is_live and (command := self._decoder.commands(self._clock())):
            self._source.write(command)
            if self._search:
                self._search.asked()

    def _drop_if_silent(self, silence: float, timeout: float) -> None:
        if silence >= self._wait * timeout:
            if self._wait == _FIRST_WAIT:
                log.info("The source is open but silent, so it is opened again.")
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            raise EOFError

    def _tune(self, search: BaudSearch, data: bytes) -> None:
        if self._decoder.recognised:
            search.found()
        elif search.moves_on(data, self._clock()):
            self._diagnosis.keep_advice()
            self._decoder.connected(midway=True)

    def _closed(self) -> None:
        self._deliver(self._decoder.disconnected())
        self._diagnosis.explain_end(is_last=self._is_last_connection)
        if not (self._once and self._ended):
            self._timing.take(_LOST)

    def _deliver(self, messages: Sequence[Decoded]) -> None:
        for message in messages:
            if isinstance(message, Note):
                self._diagnosis.take_note(message.text)
                continue
            self._timing.take(message)
            self._ended = isinstance(message, End)
            if self._diagnosis.warning and isinstance(message, (Samples, Report)):
                self._diagnosis.warn("")
            if self._ended:
                if self._once:
                    return
                self._timing.take(_LOST)

    def _pause(self) -> None:
        self._on_turn()
        if not self._stopping:
            self._sleep(_RETRY_SECONDS)
