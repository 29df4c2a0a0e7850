"""Says when to drop a connection that is open but silent, and make it again."""

import logging

log = logging.getLogger(__name__)

# In times the silence that raises `no_data`: a stall that passes by itself loses less.
_FIRST_WAIT, _LONGEST_WAIT = 4.0, 32.0


class Redial:
    """Each call that brings nothing doubles the wait, for a board that is slow to start."""

    def __init__(self) -> None:
        self._wait, self._heard_at = _FIRST_WAIT, 0.0

    def connected(self, now: float) -> None:
        self._heard_at = now

    def heard(self, now: float) -> None:
        self._wait, self._heard_at = _FIRST_WAIT, now

    def is_due(self, now: float, patience: float) -> bool:
        if now - self._heard_at < self._wait * patience:
            return False
        if self._wait == _FIRST_WAIT:
            log.info("The source is open but silent, so it is opened again.")
        self._wait = min(2 * self._wait, _LONGEST_WAIT)
        return True
