"""One alarm for each condition, however many causes it has."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from phasewatch_edge.events import Alarm, Event

Report = Callable[[Event], None]
# `carried` is what the kernel of the model before had raised.
Cause = Literal["kernel", "link", "carried"]


class Causes:
    """A condition is raised with its first cause, and cleared with its last."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._causes: dict[str, set[Cause]] = {}
        self._raised: dict[str, Alarm] = {}

    def has(self, condition: str, cause: Cause) -> bool:
        return cause in self._causes.get(condition, ())

    def held_by(self, cause: Cause) -> list[str]:
        return [condition for condition, causes in self._causes.items() if cause in causes]

    def update(self, cause: Cause, alarm: Alarm) -> None:
        causes = self._causes.setdefault(alarm.condition, set())
        if alarm.state == "raised":
            causes.add(cause)
            if alarm.condition not in self._raised:
                self._raised[alarm.condition] = alarm
                self._report(alarm)
            return
        causes.discard(cause)
        if not causes and (raised := self._raised.pop(alarm.condition, None)):
            ending = {name: getattr(alarm, name) for name in ("sample", "seconds", "replaced_by")}
            ending["severity"] = alarm.severity or raised.severity
            self._report(replace(raised, state="cleared", **ending))

    def carry_over(self) -> None:
        """The kernel is being replaced: keep on what it had raised."""
        for condition in self.held_by("kernel"):
            self._causes[condition] = self._causes[condition] - {"kernel"} | {"carried"}
