"""Says when valid samples are overdue."""

from collections.abc import Callable

# While missing samples still arrive, the kernel is counting too. This lets it speak first, so
# that the alarm falls on the same sample as in a scan.
_GRACE_SECONDS = 0.5


class SilenceCheck:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._counted_at = self._heard_at = self._valid_at = clock()

    def restart(self) -> None:
        """A link that has just opened gets the whole wait."""
        self._heard_at = self._valid_at = self._clock()

    def counted(self) -> None:
        """Samples have come, real or missing."""
        self._counted_at = self._heard_at = self._clock()

    def were_valid(self) -> None:
        """Those last counted held a value, or the board's reason for having none."""
        self._valid_at = self._heard_at

    def uncounted_seconds(self) -> float:
        return self._clock() - self._counted_at

    def is_overdue(self, patience: float) -> bool:
        waited = self._clock() - min(self._heard_at, self._valid_at + _GRACE_SECONDS)
        return waited >= patience
