"""The log's own count of seconds, which orders history. The wall clock only labels it."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
# A longer time off counts as this, so that a wrong clock cannot put last night out of reach.
LONGEST_OFF_SECONDS = 12 * 3600


class OwnClock:
    """`ticks` is a monotonic clock. A new log's count begins at the Unix time."""

    def __init__(self, ticks: Callable[[], float]) -> None:
        self.ticks = ticks
        self._offset = time.time() - self._uptime()

    def now(self) -> int:
        return int(self._uptime() + self._offset)

    def stamp(self) -> dict[str, Any]:
        wall = time.gmtime(time.time())
        return {"time": time.strftime(TIME_FORMAT, wall), "own_time": self.now()}

    def resume(self, last: tuple[int, int], earlier: dict[str, Any]) -> dict[str, Any]:
        """Go on from the own and the Unix time of a log's last entry. Gives the start's record.

        Within one boot, the `earlier` start tells the time off. Else only the wall clock can.
        """
        boot, off = "", None
        with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
            boot = file.read().strip()
        if last[0]:
            is_same_boot, up = boot and earlier.get("boot") == boot, self._uptime()
            off = up + earlier["offset"] - last[0] if is_same_boot else time.time() - last[1]
            off = max(off, 0)
            self._offset = last[0] + min(off, LONGEST_OFF_SECONDS) - up
        fields = {"off_seconds": off and round(off), "boot": boot, "offset": self._offset}
        return self.stamp() | fields

    def _uptime(self) -> float:
        """Linux's monotonic clock stops while a laptop sleeps, which is time unwatched."""
        if sys.platform != "linux":
            return self.ticks()
        awake = time.clock_gettime(time.CLOCK_MONOTONIC)
        return self.ticks() + round(time.clock_gettime(time.CLOCK_BOOTTIME) - awake)
