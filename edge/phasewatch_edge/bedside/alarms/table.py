"""The one table of alarms: their causes, latching and silencing. It keeps no clock."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from phasewatch_edge.events import ARRESTS, RHYTHM_CONDITIONS, UNWATCHED, Alarm, more_urgent

Record = dict[str, Any]

PRIORITIES = ("high", "medium", "low")
PAUSE_SECONDS = 120.0
# How long an alarm that lasts may be kept silent: a high one, and one that means "unwatched".
HIGH_SECONDS, UNWATCHED_SECONDS = 120.0, 300.0


class _Row:
    def __init__(self, record: Record, alarm: Alarm | None) -> None:
        """`record` is that of the raise. `alarm` is kept for as long as the condition is on."""
        self.record, self.alarm = record, alarm
        self.acknowledged, self.replaced_by, self.awaits_successor = False, "", False
        self.silent_until: float | None = None

    @property
    def active(self) -> bool:
        """It stays so until its successor is raised, so that no output sees a lull."""
        return self.alarm is not None or self.awaits_successor

    @property
    def longest_silence(self) -> float:
        if self.record["priority"] == "high":
            return HIGH_SECONDS
        return UNWATCHED_SECONDS if self.record["condition"] in UNWATCHED else math.inf

    @property
    def is_latched(self) -> bool:
        return self.record["priority"] == "high" and not self.acknowledged

    @property
    def rank(self) -> tuple[int, bool, bool, bool, int, int]:
        condition = self.record["condition"]
        return (
            PRIORITIES.index(self.record["priority"]),
            not self.active,
            condition not in RHYTHM_CONDITIONS,
            condition == "af",  # Last of all, so that where it comes first it is alone.
            len(more_urgent(condition)),
            -self.record["id"],
        )


class AlarmTable:
    """A condition is raised with its first cause, and cleared with its last.

    It is shown while it lasts, and a high one also until it is acknowledged. It sounds until then,
    except in a pause, which a new high alarm ends. One that lasts is never silent for long.
    `label` makes the record of each raise and clearing, and `announce` gets it once it is shown.
    """

    def __init__(
        self, label: Callable[[Alarm], Record], announce: Callable[[Record, Alarm], None]
    ) -> None:
        self._label, self._announce = label, announce
        self._causes: dict[tuple[str, str], Alarm] = {}  # By condition and cause.
        self._rows: dict[str, _Row] = {}
        self._paused_until = -math.inf

    def update(self, cause: str, alarm: Alarm) -> None:
        """The causes are `kernel`, `carried` for what an earlier kernel found, and the faults."""
        if alarm.state == "cleared":
            self._causes.pop((alarm.condition, cause), None)
        else:
            alarm = self._end_carried(alarm) if cause == "kernel" else alarm
            self._causes[alarm.condition, cause] = alarm
        # A board that says that a lead is off has explained the kernel's lack of samples.
        masked = ("no_data", "kernel") if ("lead_off", "board") in self._causes else None
        wanted = {key[0]: one for key, one in self._causes.items() if key != masked}
        moment: Record = {"sample": alarm.sample, "seconds": alarm.seconds}
        for condition in wanted.keys() - self.conditions():
            self._raise(replace(wanted[condition], **moment))
        for row in list(self._rows.values()):
            if row.alarm and row.alarm.condition not in wanted:
                if row.alarm.condition == alarm.condition:
                    moment["replaced_by"] = alarm.replaced_by
                    moment["severity"] = alarm.severity or row.alarm.severity
                self._clear(row, replace(row.alarm, state="cleared", **moment))

    def carry_over(self) -> None:
        """The kernel is being replaced: keep on what it had raised."""
        for condition in self.conditions("kernel"):
            self._causes[condition, "carried"] = self._causes.pop((condition, "kernel"))

    def restore_latched(self, record: Record) -> None:
        self._rows[record["condition"]] = _Row(record, None)

    def conditions(self, *causes: str) -> list[str]:
        """Those that are on, or those that have one of these causes."""
        if causes:
            return [condition for condition, cause in self._causes if cause in causes]
        return [condition for condition, row in self._rows.items() if row.alarm]

    def acknowledge(self, now: float, newest_id: float = math.inf) -> list[str]:
        """Alarms after `newest_id` were not yet seen by whoever asks, and go on sounding."""
        rows = [row for row in self._rows.values() if row.record["id"] <= newest_id]
        chosen = [row.record["condition"] for row in rows if not row.acknowledged]
        for row in rows:
            row.acknowledged = True
        self._note_silence(now)
        self._drop_finished()
        return chosen

    def pause(self, now: float) -> None:
        self._paused_until = now + PAUSE_SECONDS
        self._note_silence(now)

    def resume(self) -> None:
        self._paused_until = -math.inf

    def remind(self, now: float, *, is_all: bool = False) -> list[Record]:
        """Let those sound again that have been silent for too long, or all. Gives their raises."""
        due = [
            row
            for row in self._rows.values()
            if row.active and row.silent_until is not None and (is_all or now >= row.silent_until)
        ]
        for row in due:
            row.acknowledged, row.silent_until = False, None
            self.resume()
        self._note_silence(now)
        return [row.record for row in due]

    def pause_left(self, now: float) -> float:
        """A pause also ends when an alarm is due to sound again."""
        dues = (row.silent_until for row in self._rows.values() if row.active and row.silent_until)
        return max(min([self._paused_until, *dues]) - now, 0.0)

    def sounding(self, now: float) -> str | None:
        wanted = {row.record["priority"] for row in self._rows.values() if not row.acknowledged}
        audible = (priority for priority in PRIORITIES if priority in wanted)
        return None if self.pause_left(now) else next(audible, None)

    def shown(self) -> list[Record]:
        """By priority. Within one, those that are on, then the gravest rhythm, then the newest."""
        return [
            row.record
            | {"active": row.active, "acknowledged": row.acknowledged}
            | ({"replaced_by": row.replaced_by} if row.replaced_by else {})
            for row in sorted(self._rows.values(), key=lambda row: row.rank)
        ]

    def latched(self) -> list[Record]:
        return [row.record for row in self._rows.values() if row.is_latched]

    def _end_carried(self, alarm: Alarm) -> Alarm:
        """The kernel's own alarm takes the place of one that was carried over."""
        self._causes.pop((alarm.condition, "carried"), None)
        if alarm.condition in ARRESTS and "af" in self.conditions("carried"):
            self.update("carried", Alarm("cleared", "af", alarm.sample, alarm.seconds))
        for old in set(self.conditions("carried")).intersection(RHYTHM_CONDITIONS):
            if alarm.condition in RHYTHM_CONDITIONS:
                ended = Alarm("cleared", old, alarm.sample, alarm.seconds)
                self.update("carried", replace(ended, replaced_by=alarm.condition))
            alarm = replace(alarm, cause="")  # A heart has been seen, though not by this kernel.
        return alarm

    def _raise(self, alarm: Alarm) -> None:
        for condition, row in list(self._rows.items()):
            if row.awaits_successor and row.replaced_by == alarm.condition:
                row.awaits_successor = False
                if alarm.condition in more_urgent(condition):  # That one speaks for both.
                    del self._rows[condition]
        record = self._label(alarm)
        self._rows[alarm.condition] = _Row(record, alarm)
        if alarm.priority == "high":
            self.resume()
        self._drop_finished()
        self._announce(record, alarm)

    def _clear(self, row: _Row, alarm: Alarm) -> None:
        row.alarm, row.replaced_by = None, alarm.replaced_by
        row.awaits_successor = bool(alarm.replaced_by)
        self._drop_finished()
        self._announce(self._label(alarm), alarm)

    def _note_silence(self, now: float) -> None:
        for row in self._rows.values():
            if not (row.acknowledged or self.pause_left(now)):
                row.silent_until = None
            elif row.silent_until is None:
                row.silent_until = now + row.longest_silence

    def _drop_finished(self) -> None:
        self._rows = {name: row for name, row in self._rows.items() if row.active or row.is_latched}


def is_af_alone(shown: list[Record]) -> bool:
    """It may last for days, so whatever else there is to say of a bed must show through it."""
    return [one["condition"] for one in shown] == ["af"]


def is_in_af(state: Record) -> bool | None:
    """None while the heart is not watched."""
    if state["status"] != "watching":
        return None
    return any(one["condition"] == "af" for one in state["alarms"])


def is_unwatched(shown: list[Record]) -> bool:
    return any(one["active"] and one["condition"] in UNWATCHED for one in shown)
