"""Standard output and error for a monitor, which goes on whether or not anyone reads them."""

import logging
import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from phasewatch_edge.bedside.delivery import Delivery

log = logging.getLogger(__name__)

_MOST_LINES = 10_000
_LAST_WAIT_SECONDS = 5.0


@contextmanager
def nonblocking_streams() -> Iterator[None]:
    usual = sys.stdout, sys.stderr
    streams = (
        NonblockingStream(usual[0], "standard output"),
        NonblockingStream(usual[1], "standard error"),
    )
    sys.stdout, sys.stderr = streams
    try:
        yield
    finally:
        for stream in streams:
            stream.close(_LAST_WAIT_SECONDS)
        sys.stdout, sys.stderr = usual


class NonblockingStream:
    """Stands in for a text stream. Writing never blocks and never fails."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        self._stream, self._name = stream, name
        self.prefix = ""
        self._failed = self._overflowed = False
        self._delivery = Delivery(self._deliver, self._note_result, _MOST_LINES)

    def write(self, text: str) -> int:
        if text:
            self._delivery.put(self.prefix + text)
        if self._delivery.dropped and not self._overflowed:
            self._overflowed = True
            log.warning("%s is blocked and is losing its oldest lines; still watching", self._name)
        return len(text)

    def flush(self) -> None:
        """Nothing to do: the delivery writes each line as soon as it can."""

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def close(self, timeout: float) -> None:
        if not self._delivery.close(timeout):
            log.warning("%s is blocked, so its last lines were not written", self._name)

    def _deliver(self, text: str) -> None:
        if self._stream is None:
            raise OSError("it was closed from the start")
        try:
            descriptor = self._stream.fileno()
        except (OSError, ValueError):
            self._stream.write(text)
            return
        # Past Python's buffer, whose lock a blocked write would hold against the exit.
        data = text.encode(self._stream.encoding, "backslashreplace")
        while data:
            try:
                data = data[os.write(descriptor, data) :]
            except BlockingIOError:
                select.select([], [descriptor], [])

    def _note_result(self, error: Exception | None) -> None:
        if error and not self._failed:
            self._failed = True
            log.warning("cannot write to %s (%s); still watching", self._name, error)
