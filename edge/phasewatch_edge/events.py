"""What a monitor reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

# Kind and priority of each condition.
CONDITIONS = {
    "vf": ("physiological", "high"),
    "asystole": ("physiological", "high"),
    "vt": ("physiological", "high"),
    "bradycardia": ("physiological", "high"),
    "tachycardia": ("physiological", "medium"),
    "changed": ("physiological", "medium"),
    "af": ("physiological", "low"),
    "lead_off": ("technical", "medium"),
    "no_data": ("technical", "medium"),
    "rate_mismatch": ("technical", "low"),
}
# The most urgent first. One stands in for those after it, so only one is ever on.
RHYTHM_CONDITIONS = ("vf", "asystole", "vt", "bradycardia", "tachycardia")
ARRESTS = ("vf", "asystole")
# `af` lies outside that order: it may be on beside any of them but an arrest.
ARRHYTHMIAS = (*RHYTHM_CONDITIONS, "af")
# While one of these is on, the patient or the machine is not watched.
UNWATCHED = ("lead_off", "no_data")


class Rise(NamedTuple):
    """Frequencies, in Hz, that have risen. At `peak` the amplitude is `ratio` times the usual."""

    low: float
    high: float
    peak: float
    ratio: float
    envelope: bool  # They are those at which the vibration's strength beats, as with impacts.


@dataclass(frozen=True)
class Alarm:
    """A condition began or ended. `sample` is the newest one that the decision used."""

    state: Literal["raised", "cleared"]
    condition: str
    sample: int
    seconds: float
    detectors: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    cause: str = ""  # `no_heart` if a `lead_off` comes before any heart has been seen.
    replaced_by: str = ""  # The alarm that is raised as this one clears.
    how: tuple[str, ...] = ()  # How each of `channels` has changed, such as "level up".
    severity: float | None = None  # Of `changed`: as it is raised, and its highest as it clears.
    frequencies: tuple[Rise, ...] = ()  # Of the first of `channels`, the steepest rise first.

    @property
    def kind(self) -> str:
        return CONDITIONS[self.condition][0]

    @property
    def priority(self) -> str:
        return CONDITIONS[self.condition][1]

    def as_dict(self) -> dict[str, object]:
        rises = [rise._asdict() for rise in self.frequencies]
        return {
            "event": "alarm",
            "state": self.state,
            "condition": self.condition,
            "kind": self.kind,
            "priority": self.priority,
            "sample": self.sample,
            "seconds": self.seconds,
            "detectors": list(self.detectors),
            "channels": list(self.channels),
            **({"cause": self.cause} if self.cause else {}),
            **({"replaced_by": self.replaced_by} if self.replaced_by else {}),
            **({"how": list(self.how)} if self.how else {}),
            **({} if self.severity is None else {"severity": self.severity}),
            **({"frequencies": rises} if rises else {}),
        }


def with_takeovers(alarms: list[Alarm]) -> list[Alarm]:
    """Name the successor of each rhythm alarm that gives way to another, and clear it first.

    So is `af` cleared before the arrest that ends it is raised. In that order, a buzzer that
    follows the latest event stays on.
    """
    if len(alarms) < 2:
        return alarms
    rhythms = [alarm for alarm in alarms if alarm.condition in RHYTHM_CONDITIONS]
    raised = {alarm.sample: alarm.condition for alarm in rhythms if alarm.state == "raised"}
    marked = [
        replace(alarm, replaced_by=raised.get(alarm.sample, ""))
        if alarm.state == "cleared" and alarm.condition in RHYTHM_CONDITIONS
        else alarm
        for alarm in alarms
    ]
    return sorted(marked, key=lambda alarm: (alarm.sample, not _makes_way(alarm)))


def _makes_way(alarm: Alarm) -> bool:
    return bool(alarm.replaced_by) or (alarm.condition, alarm.state) == ("af", "cleared")


def forbids_relearning(condition: str) -> bool:
    """Neither an emergency nor a fault of the sensor may be learned as normal."""
    kind, priority = CONDITIONS[condition]
    return kind == "technical" or priority == "high"


def more_urgent(condition: str) -> tuple[str, ...]:
    """The rhythm alarms that stand in for this condition."""
    is_rhythm = condition in RHYTHM_CONDITIONS
    return RHYTHM_CONDITIONS[: RHYTHM_CONDITIONS.index(condition)] if is_rhythm else ()


@dataclass(frozen=True)
class Relearning:
    """A step in learning a new normal. `learned` counts the states that are known afterwards."""

    state: Literal["started", "finished", "abandoned", "undone"]
    sample: int
    seconds: float
    learned: int
    cause: str = ""  # `asked` or `lasting` if it started; what cut it short if it was abandoned.

    def as_dict(self) -> dict[str, object]:
        return {"event": "relearn", **vars(self)}


@dataclass(frozen=True)
class Summary:
    """The last event. `missing` counts samples that lacked a value on a channel of the model."""

    samples: int
    missing: int

    def as_dict(self) -> dict[str, object]:
        return {"event": "summary", "samples": self.samples, "missing": self.missing}


Event = Alarm | Relearning | Summary


def in_order(alarms: Sequence[Alarm], steps: Sequence[Relearning]) -> Sequence[Alarm | Relearning]:
    """Within a sample, the alarms come first."""
    return sorted([*alarms, *steps], key=lambda event: event.sample) if steps else alarms
