"""When a standby ends by itself, and when it reminds. It keeps no clock."""

from phasewatch_edge.bedside.alarms.table import Record, is_unwatched
from phasewatch_edge.events import ARRESTS

ARREST_SECONDS = 10.0
# It ends once a signal has been good for so long, after it had gone.
RETURN_SECONDS = 5.0
# And after so long if it never went: whoever pressed the button has been called away.
GRACE_SECONDS = 120.0
REMINDER_SECONDS = 600.0


class Standby:
    """Alarms after `newest_id` had not been seen by whoever asked for it."""

    def __init__(self, now: float, newest_id: float) -> None:
        self.began, self._newest_id = now, newest_id
        self.remind_at, self.is_reminding = now + REMINDER_SECONDS, False
        self._was_lost, self._unready_at = False, now
        self._arrest_since: tuple[float, float] | None = None

    def ending(self, shown: list[Record], is_ready: bool, now: float, signal: float) -> str | None:
        """The cause, if it should end. `signal` is the stream's time, which a replay speeds up."""
        on = [one for one in shown if one["active"]]
        self._was_lost |= is_unwatched(on)
        self._unready_at = self._unready_at if is_ready else now
        if any(one["condition"] in ARRESTS and one["id"] > self._newest_id for one in on):
            since = self._arrest_since = self._arrest_since or (now, signal)
            if max(now - since[0], signal - since[1]) >= ARREST_SECONDS:
                return "arrest"
        else:
            self._arrest_since = None
        wait = RETURN_SECONDS if self._was_lost else GRACE_SECONDS
        return "signal" if now - self._unready_at >= wait else None
