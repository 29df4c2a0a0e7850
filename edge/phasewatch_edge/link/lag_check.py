"""Says when a source sends faster than it is read."""

# A reader that keeps up finds little waiting, or has to wait, every so often.
_LARGE_READ_BYTES = 2048
_WAITED_SECONDS = 0.005
_BEHIND_SECONDS = 2.0


class LagCheck:
    """For one connection, opened at `now`."""

    def __init__(self, now: float) -> None:
        self._kept_up_at = now

    def fell_behind(self, size: int, began: float, now: float) -> bool:
        """Take a read of `size` bytes. True once in each `_BEHIND_SECONDS` of lagging."""
        kept_up = size < _LARGE_READ_BYTES or now - began > _WAITED_SECONDS
        is_behind = not kept_up and now - self._kept_up_at > _BEHIND_SECONDS
        if kept_up or is_behind:
            self._kept_up_at = now
        return is_behind
