"""Which alarms are shown and which one sounds. It keeps no clock and does no input or output."""

from typing import Any

from phasewatch_edge.events import RHYTHM_CONDITIONS, UNWATCHED, more_urgent

Record = dict[str, Any]

PRIORITIES = ("high", "medium", "low")
PAUSE_SECONDS = 120.0
# How long an alarm that lasts may be kept silent: a high one, and one that means "unwatched".
HIGH_SECONDS, UNWATCHED_SECONDS = 120.0, 300.0


class _Entry:
    def __init__(self, record: Record, *, active: bool = True) -> None:
        """`record` is that of the raise, with its `id`."""
        self.record, self.active = record, active
        self.acknowledged, self.replaced_by = False, ""
        self.silent_since: float | None = None

    @property
    def patience(self) -> float:
        if self.record["priority"] == "high":
            return HIGH_SECONDS
        return UNWATCHED_SECONDS if self.record["condition"] in UNWATCHED else float("inf")

    @property
    def is_latched(self) -> bool:
        return self.record["priority"] == "high" and not self.acknowledged

    @property
    def rank(self) -> tuple[int, bool, bool, int, int]:
        condition = self.record["condition"]
        return (
            PRIORITIES.index(self.record["priority"]),
            not self.active,
            condition not in RHYTHM_CONDITIONS,
            len(more_urgent(condition)),
            -self.record["id"],
        )


class Annunciator:
    """An alarm is shown while its condition lasts, and a high one also until it is acknowledged.

    It sounds until it is acknowledged, except in a pause. A new high alarm ends a pause.
    One that lasts sounds again when its patience ends, however the buttons were pressed.
    A rhythm alarm that gives way to a more urgent one is not latched: that one speaks for both.
    """

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._paused_until = float("-inf")

    def restore(self, record: Record) -> None:
        """Show a high alarm that nobody had acknowledged before a restart."""
        self._entries[record["condition"]] = _Entry(record, active=False)

    def update(self, record: Record) -> None:
        condition = record["condition"]
        if record["state"] == "raised":
            self._take_over(condition)
            self._entries[condition] = _Entry(record)
            if record["priority"] == "high":
                self.resume()
        elif entry := self._entries.get(condition):
            # It stays on until its successor is raised, so that no output sees a lull.
            entry.replaced_by = record.get("replaced_by", "")
            entry.active = bool(entry.replaced_by)
        self._drop_finished()

    def acknowledge(self, now: float, newest_id: int | None = None) -> list[str]:
        """Alarms after `newest_id` were not yet seen by whoever asks, and go on sounding."""
        chosen = [
            condition
            for condition, entry in self._entries.items()
            if not entry.acknowledged and (newest_id is None or entry.record["id"] <= newest_id)
        ]
        for condition in chosen:
            self._entries[condition].acknowledged = True
        self._note_silence(now)
        self._drop_finished()
        return chosen

    def pause(self, now: float) -> None:
        self._paused_until = now + PAUSE_SECONDS
        self._note_silence(now)

    def remind(self, now: float) -> list[Record]:
        """Let those sound again that have been silent for too long, and give their raises."""
        due = [
            entry
            for entry in self._entries.values()
            if entry.active and entry.silent_since is not None
            if now - entry.silent_since >= entry.patience
        ]
        for entry in due:
            entry.acknowledged, entry.silent_since = False, None
            self.resume()
        self._note_silence(now)
        return [entry.record for entry in due]

    def resume(self) -> None:
        self._paused_until = float("-inf")

    def pause_left(self, now: float) -> float:
        """A pause also ends when an alarm is due to sound again."""
        silent = (one for one in self._entries.values() if one.active)
        dues = (one.silent_since + one.patience for one in silent if one.silent_since is not None)
        return max(min([self._paused_until, *dues]) - now, 0.0)

    def sounding(self, now: float) -> str | None:
        wanted = {one.record["priority"] for one in self._entries.values() if not one.acknowledged}
        audible = (priority for priority in PRIORITIES if priority in wanted)
        return None if self.pause_left(now) else next(audible, None)

    def shown(self) -> list[Record]:
        """By priority. Within one, those that are on, then the gravest rhythm, then the newest."""
        return [
            entry.record
            | {"active": entry.active, "acknowledged": entry.acknowledged}
            | ({"replaced_by": entry.replaced_by} if entry.replaced_by else {})
            for entry in sorted(self._entries.values(), key=lambda entry: entry.rank)
        ]

    def latched(self) -> list[Record]:
        return [entry.record for entry in self._entries.values() if entry.is_latched]

    def _note_silence(self, now: float) -> None:
        for entry in self._entries.values():
            if not (entry.acknowledged or self.pause_left(now)):
                entry.silent_since = None
            elif entry.silent_since is None:
                entry.silent_since = now

    def _take_over(self, successor: str) -> None:
        for condition, entry in list(self._entries.items()):
            if entry.replaced_by == successor:
                entry.active = False
                if successor in more_urgent(condition):
                    del self._entries[condition]

    def _drop_finished(self) -> None:
        self._entries = {
            condition: entry
            for condition, entry in self._entries.items()
            if entry.active or entry.is_latched
        }
