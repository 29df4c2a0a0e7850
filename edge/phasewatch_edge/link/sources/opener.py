"""Opens a source without stopping the loop, and decides which failures end the run."""

import threading
from collections.abc import Callable

from phasewatch_edge.errors import InputError, UnavailableError
from phasewatch_edge.link.sources.base import READ_SECONDS, Source

_ONCE_WAIT_SECONDS = 5.0


class Opener:
    """With `once` it gives up after a few seconds; otherwise a source may take for ever."""

    def __init__(
        self, source: Source, *, once: bool, may_refuse: bool, clock: Callable[[], float]
    ) -> None:
        self._source, self._once, self._clock = source, once, clock
        self._may_refuse = may_refuse
        self._deadline: float | None = None

    def attempt(self, keep_waiting: Callable[[], bool]) -> bool:
        """True once it is open, and False if `keep_waiting` says no. Raises what opening raises."""
        if self._deadline is None:
            self._deadline = self._clock() + _ONCE_WAIT_SECONDS
        failures: list[Exception] = []

        def open_source() -> None:
            try:
                self._source.open()
            except Exception as error:
                failures.append(error)

        # In a thread, since a name lookup, a connection or Bluetooth can take many seconds.
        thread = threading.Thread(target=open_source, daemon=True)
        thread.start()
        thread.join(READ_SECONDS)
        while thread.is_alive():
            if not keep_waiting():
                return False
            thread.join(READ_SECONDS)
        if failures:
            raise failures[0]
        self._may_refuse = False
        return True

    def tolerates(self, error: InputError) -> bool:
        """Whether to try again after an attempt that failed so."""
        # A board that is plugged in later can be forbidden for a moment, until udev has seen it.
        # So only what is wrong from the outset ends the run.
        if self._may_refuse and not isinstance(error, UnavailableError):
            return False
        if self._once:
            return self._deadline is not None and self._clock() < self._deadline
        self._may_refuse = False
        return True
