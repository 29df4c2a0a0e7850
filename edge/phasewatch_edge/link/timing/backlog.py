"""Warns when samples are judged late: held up on the way, or sent faster than they are read."""

import logging
import math

log = logging.getLogger(__name__)

# A reader that keeps up finds little waiting, or has to wait, every so often.
_LARGE_READ_BYTES = 2048
_WAITED_SECONDS = 0.005
_LATE_SECONDS = 2.0
_REPEAT_SECONDS = 60.0


class Backlog:
    """`pace` is the samples due in a second of the clock, and infinity if nothing sets one."""

    def __init__(self, pace: float, now: float) -> None:
        self._pace, self._kept_up_at = pace, now
        self._arrived_at: float | None = None
        self._silence = self._resumed_at = self._since_resumed = 0.0
        self._quiet_until = -math.inf if math.isfinite(pace) else math.inf

    def fell_behind(self, size: int, began: float, now: float) -> bool:
        """Take a read of `size` bytes. True once in each `_LATE_SECONDS` of lagging."""
        kept_up = size < _LARGE_READ_BYTES or now - began > _WAITED_SECONDS
        if is_behind := not kept_up and now - self._kept_up_at > _LATE_SECONDS:
            self._warn("the source sends faster than this machine reads", now)
        self._kept_up_at = now if kept_up or is_behind else self._kept_up_at
        return is_behind

    def arrived(self, count: int, now: float) -> None:
        """Take real samples, not lost ones."""
        silence = 0.0 if self._arrived_at is None else now - self._arrived_at
        self._arrived_at = now
        if silence > _LATE_SECONDS:
            self._silence, self._resumed_at, self._since_resumed = silence, now, 0
        if self._silence and now - self._resumed_at < 1.0:
            self._since_resumed += count
            if (self._since_resumed - 1) / self._pace - (now - self._resumed_at) > _LATE_SECONDS:
                self._warn(f"samples came up to {self._silence:.0f} s late", now)

    def _warn(self, cause: str, now: float) -> None:
        if now >= self._quiet_until:
            self._quiet_until = now + _REPEAT_SECONDS
            log.warning("backlog: %s, so alarms are late too; check the link and the load", cause)
